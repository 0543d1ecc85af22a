"""The text by which a stored piece is found: by a person's search, and by a second photo of it."""

import re
from pathlib import Path

from postnet.address.directory.regions import SIDO_NAMES, sido_forms
from postnet.io.text import normalize
from postnet.results import Record
from postnet.sorting.identity import mark_of, storable

MASKS = "*○●×ox"  # what labels print in place of a name's letters
_NAME = re.compile(f"[가-힣][가-힣{MASKS}]{{1,3}}")


def search_key(text: str) -> str:
    """Without case, spaces and hyphens, which people type as they please."""
    return normalize(storable(text)).casefold().replace(" ", "").replace("-", "")


def words_of(record: Record) -> str:
    read, named = "".join(line.text for line in record.lines), record.addressee
    parts: list[object] = [Path(record.source).name, record.postcode, record.address, record.recipient, read]
    parts += [record.unit, *record.barcodes]
    parts += [named.person, named.organisation, named.department] if named else []
    keys: list[str] = []
    for key in (search_key(str(part)) for part in parts if part):
        keys += [key] * all(key not in earlier for earlier in keys)  # every search reads them all
    return "\n".join(keys)


def word_test(word: str) -> tuple[str, list[str]]:
    """An SQL condition on `words`, with its values, for one word of a search."""
    key = search_key(word)
    if key in SIDO_NAMES:
        # A stored address has an official name, which may be the one before or after a rename.
        officials = [sido for sido in SIDO_NAMES if len(sido_forms(sido)) > 1]
        own = {form for sido in officials if key in sido_forms(sido) for form in sido_forms(sido)}
        wanted = [
            key,
            *(sido for sido in officials if key not in sido and own.intersection(sido_forms(sido))),
        ]
        return f"({' OR '.join(['instr(words, ?)'] * len(wanted))})", wanted
    if _NAME.fullmatch(key):
        rest = "".join("?" if letter in MASKS else f"[{letter}{MASKS}]" for letter in key[1:])
        return "instr(words, ?) AND words GLOB ?", [key[0], f"*{key[0]}{rest}*"]
    return "instr(words, ?)", [key]


def code_clues(record: Record) -> list[bytes]:
    return [mark_of("code", search_key(code)) for code in record.barcodes]


def place_clues(record: Record) -> list[bytes]:
    """Of the building that the piece seems to be for, or else of its text. A blank one has none."""
    if address := record.address or next((guess.address for guess in record.alternatives), None):
        return [
            mark_of("place", address.sigungu, address.road or address.dong, address.number or address.lot)
        ]
    text = search_key("".join(line.text for line in record.lines))
    return [mark_of("text", text)] if text else []
