"""Tells the detail (floor, flat, building) and the recipient apart in the text around an address."""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from postnet.address.directory.regions import SIDO_NAMES
from postnet.address.matching.cues import (
    HONORIFIC,
    PLACE_WORD,
    RECIPIENT_CUE,
    SENDER_CUE,
    SIGNATURE,
    TELEPHONE,
)

_REGION_END = re.compile(r"[시도군구읍면]$")
_DELIVERY_CODE = re.compile(r"^[가-힣A-Z][0-9] ?[0-9]{3} [0-9]{2} [0-9]{2}$")
_REFERENCE = re.compile(r"(?i)(\b[가-힣]{2,3} ?번호|\bno)[ :.]*[0-9-]{5,}")
_FIELD_NAME = re.compile(r"^(주소|성명|이름)( ?:|$)")
_COUNTRY = re.compile(r"(?i)\b((south|republic of|rep\.? of|s\.) ?)?korea\b|\bKR\b|대한민국")
_ATTENTION = re.compile(r"(?i)^attn[:. ]*")
_ROOM = re.compile(r"(?i)#|[0-9] ?(f|ho|층|호)\b|\b(room|rm|suite|floor|fl|bldg|building|tower|apt)\b")
_EDGES = " ,.:/"


class Addressee(NamedTuple):
    detail: str | None
    recipient: str | None


def is_senders(text: str, offset: int) -> bool:
    """Whether the address at `offset` follows a sender's cue, or is signed and addressed to nobody."""
    since_recipient_cue = RECIPIENT_CUE.sub("\0", text[:offset]).rpartition("\0")[2]
    addressed = RECIPIENT_CUE.search(text) or HONORIFIC.search(text)
    return bool(SENDER_CUE.search(since_recipient_cue) or (SIGNATURE.search(text) and not addressed))


def without_recipient_cue(line: str) -> str:
    return RECIPIENT_CUE.sub("", line)


def split_addressee(before: str, after: str) -> Addressee:
    """`before` and `after` are the text on either side of the address, without its postcode."""
    after = RECIPIENT_CUE.sub("\n", re.sub(r"^ ?(번지?)?\)?", "", after))
    rest_of_line, *below = map(_cleaned, after.split("\n"))
    *above, start_of_line = map(_cleaned, before.split("\n"))
    # The honorific ends an address: only a floor or a flat may follow it, and the rest is a slogan.
    ended = list(accumulate((bool(HONORIFIC.search(line)) for line in [rest_of_line, *below]), max))
    below = [line for line, late in zip(below, ended, strict=False) if not late or _belongs_anywhere(line)]
    first = _split_line(rest_of_line) if HONORIFIC.search(rest_of_line) else (rest_of_line, "")
    # A region's name before the address is one that was misread, not a recipient.
    leading = [
        *filter(HONORIFIC.search, above),
        "" if _REGION_END.search(start_of_line) or start_of_line in SIDO_NAMES else start_of_line,
    ]
    details, names = zip(*map(_split_line, leading), first, *map(_split_line, below), strict=True)
    # An unmarked line above the address is often a slogan or a reference, so it is the last resort.
    return Addressee(_joined(details), _joined(names) or _joined(above[-1:]))


def _belongs_anywhere(line: str) -> bool:
    """Whether the line is another name, or starts as a detail does."""
    return bool(HONORIFIC.search(line) or PLACE_WORD.search(line.partition(" ")[0]))


def _split_line(line: str) -> tuple[str, str]:
    """The detail, which runs to the last word that belongs to a place, and the name after it."""
    text, honoured = HONORIFIC.subn("", line)
    cut = max((word.end() for word in PLACE_WORD.finditer(text)), default=0)
    cut = len(text) - len(text[cut:].lstrip(")]"))
    if honoured and cut == len(text):  # 가나빌딩 귀중
        cut = 0
    return text[:cut], text[cut:].strip(_EDGES)


def _cleaned(line: str) -> str:
    line = without_recipient_cue(line.strip())
    for unwanted in (TELEPHONE, _DELIVERY_CODE, _REFERENCE, _FIELD_NAME):
        line = unwanted.sub("", line)
    return line.strip(_EDGES)


def _joined(parts: Iterable[str]) -> str | None:
    return " ".join(" ".join(parts).split()) or None


def split_western_addressee(before: str, after: str) -> Addressee:
    """There the name comes first, and then the room and the building. The country is neither."""
    parts = [_cleaned(_COUNTRY.sub("", line)) for line in f"{before}\n{after}".split("\n")]
    named = before.count("\n")
    names = [_ATTENTION.sub("", part) for part in parts[:named] if not _ROOM.search(part)]
    details = [part for place, part in enumerate(parts) if _ROOM.search(part) or place == named]
    return Addressee(_joined(details), _joined(names))
