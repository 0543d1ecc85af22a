"""Draws a pile of mail that passes the camera twice, with a bulk run whose pieces differ in a few digits."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from postnet.synthesis.mail.envelopes import Envelope, file_name, save_envelopes
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.destinations import Destination
from postnet.synthesis.text.phrases import NAME_SYLLABLES, SURNAMES

STRANGERS, MISSING, REFED = 0.05, 0.02, 0.01  # shares of the pile in which the second pass differs
UNNAMED = 0.3  # of the bulk run: addressed to the occupant, so that only the flat's digits differ

Piece = Callable[[str], Envelope]  # draws it as the scan of that name shows it


def save_pile(maker: MailMaker, folder: Path, count: int, bulk: int, seed: int) -> tuple[Path, Path]:
    """Write two passes of `count` pieces under `folder`, and return their two labelled folders.

    `bulk` of the pieces are one mailing of plain envelopes, and follow each other in the first pass. The
    second is shuffled, and its labels' `same_as` name the first's files.
    """
    rng, strangers = random.Random(f"pile {seed}"), round(STRANGERS * count)
    run = _bulk_run(maker, bulk + (round(strangers * bulk / count) if bulk else 0), rng)
    others: list[Piece] = [partial(maker.make, seed, index) for index in range(count + strangers - len(run))]
    start = rng.randint(0, count - bulk)
    first = [*others[:start], *run[:bulk], *others[start : count - bulk]]
    fed = [(piece, file_name(index, count)) for index, piece in enumerate(first) if rng.random() >= MISSING]
    second = [
        *fed,
        *rng.sample(fed, round(REFED * len(fed))),
        *((piece, None) for piece in run[bulk:] + others[count - bulk :]),
    ]
    rng.shuffle(second)

    def saved(name: str, pieces: Sequence[tuple[Piece, dict[str, str | None]]]) -> Path:
        scans = ((piece(f"{name} {seed} {index}"), truth) for index, (piece, truth) in enumerate(pieces))
        labelled = (replace(envelope, label=envelope.label | truth) for envelope, truth in scans)
        list(save_envelopes(folder / name, labelled, len(pieces)))
        return folder / name

    return (
        saved("pass1", [(piece, {}) for piece in first]),
        saved("pass2", [(piece, {"same_as": name}) for piece, name in second]),
    )


def save_mixed_pile(maker: MailMaker, folder: Path, count: int, seed: int) -> tuple[Path, Path]:
    """Write two passes of labels, photos and other composed mail, with no bulk run and none missing."""
    fed = list(range(count + round(STRANGERS * count)))
    random.Random(f"pile {seed}").shuffle(fed)

    def again(index: int) -> Envelope:
        piece = maker.make(seed, index, "second")
        return replace(
            piece, label=piece.label | {"same_as": file_name(index, count) if index < count else None}
        )

    list(maker.save(folder / "pass1", count, seed))
    list(save_envelopes(folder / "pass2", map(again, fed), len(fed)))
    return folder / "pass1", folder / "pass2"


def _bulk_run(maker: MailMaker, count: int, rng: random.Random) -> list[Piece]:
    """Address one printed mailing to the flats of one estate."""
    building = maker.phrases.building(rng)
    address = " ".join(maker.phrases.road_address(building, rng))
    truth = {"postcode": building.zone.postcode, "road": building.road, "number": str(building.number)}
    design = f"bulk {rng.random()}"
    flats = [
        f"{block}동 {100 * floor + door}호"
        for block in range(101, 102 + count // 100)
        for floor in range(1, 26)
        for door in range(1, 5)
    ]

    def addressee() -> str:
        return (
            "입주자 귀하"
            if rng.random() < UNNAMED
            else f"{rng.choice(SURNAMES)}{''.join(rng.choices(NAME_SYLLABLES, k=2))} 귀하"
        )

    return [
        partial(
            maker.make_plain, design, Destination([address, flat, addressee(), building.zone.postcode], truth)
        )
        for flat in rng.sample(flats, count)
    ]
