"""The text by which a stored piece is found: by a person's search, and by a second photo of it."""

import re
from pathlib import Path
from typing import NamedTuple

from postnet.address.directory.regions import SIDO_NAMES, sido_forms
from postnet.io.text import normalize
from postnet.mailroom.store.identity import mark_of, storable
from postnet.results import Record

MASKS = "*○●×ox"  # what labels print in place of a name's letters
_MASK = re.compile(f"[{MASKS}]")
_NAME = re.compile(f"[가-힣][가-힣{MASKS}]{{1,3}}")


class WordTest(NamedTuple):
    """The test for one word of a search."""

    condition: str  # in SQL, on `words`
    values: list[str]
    spellings: list[str]  # of which a piece that passes has one; a space stands for any text


def search_key(text: str) -> str:
    """Drop case, spaces and hyphens, which people type as they please."""
    return normalize(storable(text)).casefold().replace(" ", "").replace("-", "")


def words_of(record: Record, tracking: str | None = None) -> str:
    """Join the search keys of all that a piece may be found by, one to a line."""
    read, named = "".join(line.text for line in record.lines), record.addressee
    parts: list[object] = [Path(record.source).name, record.postcode, record.address, record.recipient, read]
    parts += [record.unit, *record.barcodes, tracking]
    parts += [named.person, named.organisation, named.department] if named else []
    parts += [row.name, row.department, row.place] if (row := record.roster) else []
    keys: list[str] = []
    for key in (search_key(str(part)) for part in parts if part):
        keys += [key] * all(key not in earlier for earlier in keys)  # every search reads them all
    return "\n".join(keys)


def word_test(word: str) -> WordTest:
    """Build the test for a word. It allows for a 시도's other names, and for the masks in a name."""
    key = search_key(word)
    if key in SIDO_NAMES:
        # A stored address has an official name, which may be the one before or after a rename.
        officials = [sido for sido in SIDO_NAMES if len(sido_forms(sido)) > 1]
        own = {form for sido in officials if key in sido_forms(sido) for form in sido_forms(sido)}
        wanted = [
            key,
            *(sido for sido in officials if key not in sido and own.intersection(sido_forms(sido))),
        ]
        return WordTest(f"({' OR '.join(['instr(words, ?)'] * len(wanted))})", wanted, wanted)
    if not _NAME.fullmatch(key):
        return WordTest("instr(words, ?)", [key], [key])
    if _MASK.search(key):
        pattern, spellings = _MASK.sub("?", key), [_MASK.sub(" ", key)]
    else:
        pattern = key[0] + "".join(f"[{letter}{MASKS}]" for letter in key[1:])
        spellings = [key, *(key[:shown] + mask for shown in range(1, len(key)) for mask in MASKS)]
    return WordTest("instr(words, ?) AND words GLOB ?", [key[0], f"*{pattern}*"], spellings)


def code_clues(record: Record) -> list[bytes]:
    """Hash each of a piece's barcodes, by which a second photo of it is found."""
    return [mark_of("code", search_key(code)) for code in record.barcodes]


def place_clues(record: Record) -> list[bytes]:
    """Hash the building that the piece seems to be for, or else its text. A blank one has no clue."""
    if address := record.address or next((guess.address for guess in record.alternatives), None):
        return [
            mark_of("place", address.sigungu, address.road or address.dong, address.number or address.lot)
        ]
    text = search_key("".join(line.text for line in record.lines))
    return [mark_of("text", text)] if text else []
