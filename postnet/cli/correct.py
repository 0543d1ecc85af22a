"""`postnet correct`."""

from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.formats import format_for, printable
from postnet.cli.output import report, say
from postnet.errors import CorrectionError, SettingError
from postnet.results import REJECT_BIN, Record, RosterMatch

if TYPE_CHECKING:
    from postnet.mailroom.review.answers import Answer, Mark
    from postnet.mailroom.review.corrections import Change
    from postnet.mailroom.store.pieces import Piece, Store

MAX_ROWS = 50  # of the roster, that a search looks at


def correct(
    store: options.StoreOption,
    source: Annotated[
        str | None, Argument(metavar="[SOURCE]", help="The piece's image, as `read` reported it.")
    ] = None,
    text: Annotated[str | None, Argument(metavar="[TEXT]", help="Its address.")] = None,
    id_: Annotated[int | None, Option("--id", help="The piece's id, in place of SOURCE.")] = None,
    page: Annotated[int | None, Option(min=1, help="For a file of several pages.")] = None,
    detail: Annotated[
        str | None, Option(metavar="TEXT", help="Its flat. By default the one that it has is kept.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Take an unlisted road, or a number far past its last.")
    ] = False,
    whose: Annotated[
        str | None, Option("--for", metavar="WORDS", help="Its row of --roster: a name, and more if needed.")
    ] = None,
    candidate: Annotated[
        int | None, Option(min=1, metavar="N", help="Its row, from the record's `roster_candidates`.")
    ] = None,
    no_place: Annotated[bool, Option("--no-place", help="It has no row of the roster.")] = False,
    roster: options.RosterOption = None,
    returned: Annotated[bool, Option("--return", help="Mark it to be returned to its sender.")] = False,
    undeliverable: Annotated[bool, Option("--undeliverable", help="Mark it as undeliverable.")] = False,
    remove: Annotated[bool, Option("--remove", help="Take it out of the batch.")] = False,
    keep: Annotated[bool, Option("--keep", help="It is no duplicate of another piece.")] = False,
    undo: Annotated[bool, Option("--undo", help="Take back its last correction or mark.")] = False,
    history: Annotated[bool, Option("--history", help="List its corrections, and change nothing.")] = False,
    form: options.FormatOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Record a person's answer for a piece of the open batch or of the queue, or take one back."""
    from postnet.mailroom.review import answers, corrections, roster_rows
    from postnet.mailroom.store.pieces import Store

    form = format_for(form, None)
    if id_ is not None and text is None:
        source, text = None, source
    if (source is None) == (id_ is None):
        raise SettingError("name the piece either by its SOURCE or with --id")
    marks: dict[Mark, bool] = {
        "return_to_sender": returned,
        "undeliverable": undeliverable,
        "removed": remove,
        "kept": keep,
    }
    rows_given = sum([whose is not None, candidate is not None, no_place])
    if rows_given > 1:
        raise SettingError("give only one of --for, --candidate and --no-place")
    if sum([text is not None or rows_given, undo, history, *marks.values()]) != 1:
        raise SettingError(
            "give an address or a row of the roster, "
            "or one of --return, --undeliverable, --remove, --keep, --undo and --history"
        )
    if detail is not None and text is None:
        raise SettingError("--detail goes with an address")
    with Store(store) as opened:
        piece = corrections.open_piece(opened, id_) if id_ is not None else _named(opened, source or "", page)
        if history:
            return _print_history(opened, piece)
        before = corrections.present_record(opened, piece)
        row = _searched(roster, options.decoded(whose)) if whose is not None else _offered(before, candidate)
        if undo:
            change = corrections.undo_answer(opened, piece.id)
        elif text is None and rows_given:
            change = corrections.record_answer(opened, piece.id, roster_rows.row_answer(before, row))
        elif text is None:
            mark = next(mark for mark, given in marks.items() if given)
            change = corrections.record_answer(opened, piece.id, answers.marked(mark))
        else:
            answer = _verified(options.decoded(text), directory, force)
            if detail is None:
                answer = answers.keeping_flat(answer, answers.flat_of(before))
            else:
                answer = answers.with_detail(answer, options.decoded(detail))
            answer = (
                roster_rows.with_row(answer, row) if rows_given else roster_rows.keeping_row(answer, before)
            )
            change = corrections.record_answer(opened, piece.id, answer)
            if before.roster and not (answer.roster or no_place):
                say("Warning: it has no place now, as the building or the name is another. --for gives one.")
            if displaced := answers.displaced_building(change.before.record, answer):
                say(f"Warning: an unlisted number replaces the listed building {displaced.address}.")
    _explain(change, undo, store)
    return report([change.after.record], [change.after.record.source], form, None, Record)


def _named(store: "Store", source: str, page: int | None) -> "Piece":
    pieces = [piece for piece in store.named(source) if page in (None, piece.record.page)]
    if not pieces:
        raise SettingError(
            f"the open batch of {store.path} holds no piece read from {source}"
            + (f", page {page}" if page else "")
        )
    if len({piece.record.page for piece in pieces}) > 1:
        raise SettingError(f"{source} has several pages; give --page")
    if len({piece.record.source for piece in pieces}) > 1 and not Path(source).exists():
        named = " or ".join(f"{piece.record.source} (--id {piece.id})" for piece in pieces[:3])
        raise SettingError(f"{source} could be {named}")
    if len(pieces) > 1:
        others = ", ".join(str(piece.id) for piece in pieces[:-1])
        say(
            f"Warning: that name was used again, and the latest scan is taken. The others have --id {others}."
        )
    return pieces[-1]


def _searched(path: Path | None, words: str) -> RosterMatch:
    """Find the roster's one row that the words name. A part is not enough: 김민 would find 김민수."""
    from postnet.address.site.roster_file import RosterFile
    from postnet.mailroom.review.roster_rows import described
    from postnet.mailroom.store.words import search_key

    if path is None:
        raise SettingError("--for needs --roster")
    rows = RosterFile(path).current()[0].search(words, MAX_ROWS)
    parts = words.split()
    runs = {search_key("".join(parts[start:end])) for start, end in combinations(range(len(parts) + 1), 2)}
    people = [row for row in rows if row.name and search_key(row.name) in runs]
    named = people or [row for row in rows if not row.name and search_key(row.department or "") in runs]
    if len(named) != 1:
        listed = "".join(f"\n  {printable(described(row))}" for row in named or rows)
        advice = "add its department or its place" if named else "give its whole name"
        raise SettingError(
            f"no one row of the roster is {printable(words)}" + (listed and f"; {advice}:{listed}")
        )
    return named[0]


def _offered(record: Record, number: int | None) -> RosterMatch | None:
    if number and number > len(record.roster_candidates):
        raise SettingError(f"the piece has {len(record.roster_candidates)} candidates; use --for")
    return record.roster_candidates[number - 1] if number else None


def _verified(text: str, directory: Path | None, force: bool) -> "Answer":
    from postnet.address.interpreter import Interpreter
    from postnet.address.typed import FORCEABLE
    from postnet.mailroom.review.answers import typed_answer

    try:
        return typed_answer(Interpreter(directory), text, force)
    except CorrectionError as error:
        if error.code not in FORCEABLE:
            raise
        advice = "write its district and number too" if force else "add --force"
        raise CorrectionError(f"{error}\nIf the address is new, {advice}.", error.code) from error


def _explain(change: "Change", undone: bool, store: Path) -> None:
    before, after = change
    say(f"Piece {after.id} was: {_answer_of(before.record)}")
    if after.record.roster:
        say(f"Its place is now {printable(after.record.roster.place)}.")
    if not undone:
        say(f"`postnet correct --store {store} --id {after.id} --undo` takes this back.")
    if before.placement and after.placement and before.placement.bins != after.placement.bins:
        was, now = (" ".join(map(str, one.bins)) for one in (before.placement, after.placement))
        if after.placement.is_in_bins:
            say(f"Its bins were {was}, and are now {now}.")
        else:
            say(f"Its bins were {was}. It goes to bin {REJECT_BIN} until `postnet sort --keep-bins` is run.")


def _print_history(store: "Store", piece: "Piece") -> None:
    from postnet.mailroom.review.corrections import history_of

    print(f"Piece {piece.id} was read as: {_answer_of(store.piece(piece.id, corrected=False).record)}")
    for entry in history_of(store, piece.id):
        undone = f"(undone {entry.undone})" if entry.undone else ""
        print(*filter(None, (entry.made, entry.state, printable(entry.answer), undone)), sep="  ")


def _answer_of(record: Record) -> str:
    from postnet.mailroom.review.roster_rows import described

    answer = f"{record.postcode or ''} {record.address}".strip() if record.address else record.reason or ""
    return printable(" · ".join(filter(None, (answer, described(record.roster)))))
