"""Works on a batch piece by piece: two sides make one piece, and one that fails loses no other."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Protocol, TypeVar

from postnet.address.recipient.choice import UNDECIDED
from postnet.address.search.judge import answers_in
from postnet.errors import StoreError
from postnet.io.images.batches import BATCH_PIXELS, Page, PlannedPage, decoded
from postnet.pipeline.depths import for_a_person
from postnet.results import MatchRecord, Record

MAX_CAUSE = 160  # characters


class Numbered(Protocol):
    """A page, decoded or not, that knows its place in its file."""

    @property
    def number(self) -> int: ...


AnyPage = TypeVar("AnyPage", bound=Numbered)
Sheet = tuple[Page, ...]  # the sides of one piece
PlannedSheet = tuple[PlannedPage, ...]
Side = TypeVar("Side")
AnyRecord = TypeVar("AnyRecord", bound=Record)


def sheet_batches(batches: Iterable[list[Page]], duplex: bool, size: int) -> Iterator[list[Sheet]]:
    """Group batches of pages by piece. With `duplex`, they are batched anew to about `size` pages."""
    if not duplex:
        for pages in batches:
            yield [(page,) for page in pages]
        return
    sheets = paired(chain.from_iterable(batches))
    while batch := list(islice(sheets, max(1, size // 2))):
        yield batch


def planned_sheets(pages: Iterable[AnyPage], duplex: bool) -> Iterator[tuple[AnyPage, ...]]:
    """Group pages that are not yet decoded by piece."""
    return paired(pages) if duplex else ((page,) for page in pages)


def decoded_batches(planned: Sequence[PlannedSheet]) -> Iterator[list[Sheet]]:
    """Decode planned sheets into one batch, or into several if the pages are large."""
    pages, batch = decoded(chain.from_iterable(planned)), []
    for sides in planned:
        batch.append(tuple(islice(pages, len(sides))))
        if sum(page.image.numel() for sheet in batch for page in sheet) >= len(planned) * BATCH_PIXELS:
            yield batch
            batch = []
    if batch:
        yield batch


def paired(pages: Iterable[AnyPage]) -> Iterator[tuple[AnyPage, ...]]:
    """Pair pages 1 and 2 of a file, 3 and 4, and so on. A file of one page goes with the next such file."""
    held: list[AnyPage] = []
    for page in pages:
        if page.number % 2 == 0 and held:
            yield from ((alone,) for alone in held[:-1])
            yield held[-1], page
            held = []
            continue
        if len(held) == 2 or (held and held[0].number > 1):
            yield tuple(held)
            held = []
        held.append(page)
    if held:
        yield tuple(held)


def by_sheet(sheets: Sequence[Sheet], work: Callable[[list[Page]], Iterable[Side]]) -> list[list[Side]]:
    """Give all the pages to `work` at once, and group its results by sheet again."""
    singly: list[Sheet] = [(page,) for sheet in sheets for page in sheet]
    done = iter(sparing_the_rest(lambda own: work([page for (page,) in own]), singly))
    return [list(islice(done, len(sheet))) for sheet in sheets]


def sparing_the_rest(
    work: Callable[[list[Sheet]], Iterable[Side]],
    sheets: list[Sheet],
    fatal: tuple[type[Exception], ...] = (StoreError,),
) -> list[Side]:
    """Do `work` on the sheets, and on each alone if it raises.

    One that raises again is passed on as unreadable.

    What is `fatal` is no fault of a page, and ends the run.
    """
    try:
        return list(work(sheets))
    except fatal:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".partition("\n")[0][:MAX_CAUSE].removesuffix(": ")
    if len(sheets) > 1:
        return [done for sheet in sheets for done in sparing_the_rest(work, [sheet], fatal)]
    for page in chain(*sheets):
        page.give_up(f"postnet failed on this page ({cause})")
    return list(work(sheets))


def as_one_piece(sides: Sequence[AnyRecord]) -> dict[int, AnyRecord]:
    """Keep, by position, the side that shows the destination and any that could not be decoded."""
    kept = {place: side for place, side in enumerate(sides) if side.status == "error"}
    if readable := [place for place in range(len(sides)) if place not in kept]:
        front = max(readable, key=lambda place: _promise(sides[place]))
        barcodes = tuple(dict.fromkeys(code for side in sides for code in side.barcodes))
        kept[front] = replace(sides[front], barcodes=barcodes)
        answers = [answers_in(side)[0] for side in sides if side.status == "accepted"]
        places = {(one.postcode, replace(one.address, detail=None)) for one in answers}
        if len(places) > 1 and not _is_recognised(sides[front]):
            reason = "each side has an address that could be the recipient's"
            kept[front] = for_a_person(kept[front], UNDECIDED.code, reason, answers)
    return dict(sorted(kept.items()))


def _is_recognised(side: Record) -> bool:
    return isinstance(side, MatchRecord) and bool(side.match or side.twins)


def _promise(side: Record) -> tuple[bool, bool, float, bool, int]:
    return (
        _is_recognised(side),
        side.status == "accepted",
        max((answer.confidence for answer in answers_in(side)), default=0.0),
        side.reason_code not in ("no_block", "sender_address"),
        sum(len(line.text) for line in side.lines),
    )
