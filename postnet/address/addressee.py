"""Tells the detail (floor, flat, building) and the recipient apart in the text around an address."""

import re
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

_RECIPIENT_CUE = re.compile(r"(?i)\b(받는 ?(사람|분|이|곳)|받으시는 ?분|수취인|수신[인자처]?\b|to\b)[ :.]*")
_SENDER_CUE = re.compile(
    r"(?i)\b((보내는|보낸) ?(사람|분|이|곳)|(발송|발신|반송|회신)(인|자|처| ?주소)|발신\b|from\b)"
)
_SIGNATURE = re.compile(r"(?m) (드림|올림)$")
_HONORIFIC = re.compile(
    r"(?m) ?((고객|회원|선생)?님( ?(귀하|앞|께))?|귀하|귀중|貴下|貴中|(?<= )앞)( ?\(?친전\)?)?$"
)
_REGION_END = re.compile(r"[시도군구읍면]$")
_TELEPHONE = re.compile(
    r"(?i)\(?(?:(?:tel|fax|phone|h\.?p|전화|연락처|팩스|[tf☎])[ :.)]*)?"
    r"(?<![0-9-])\(?0[0-9]{1,3}[-.) ] ?[0-9]{3,4}[-. ][0-9]{4}(?![0-9])\)?"
)
_DELIVERY_CODE = re.compile(r"^[가-힣A-Z][0-9] ?[0-9]{3} [0-9]{2} [0-9]{2}$")
_FIELD_NAME = re.compile(r"^(주소|성명|이름)( ?:|$)")
_PLACE_WORD = re.compile(
    r"\([^()]{2,}\)|[0-9] ?(층|호실?|동|F)(?![가-힣])|[0-9]-[0-9]+|\bB[0-9]+|\b[A-Z가-하]동\b"
    r"|(아파트|빌딩|빌라|타워|맨션|오피스텔|단지|회관|상가|프라자|APT)\b"
)
_EDGES = " ,.:/"


class Addressee(NamedTuple):
    detail: str | None
    recipient: str | None


def is_senders(text: str, offset: int) -> bool:
    """Whether the address at `offset` follows a sender's cue, or is signed and addressed to nobody."""
    since_recipient_cue = _RECIPIENT_CUE.sub("\0", text[:offset]).rpartition("\0")[2]
    addressed = _RECIPIENT_CUE.search(text) or _HONORIFIC.search(text)
    return bool(_SENDER_CUE.search(since_recipient_cue) or (_SIGNATURE.search(text) and not addressed))


def without_recipient_cue(line: str) -> str:
    return _RECIPIENT_CUE.sub("", line)


def split_addressee(before: str, after: str) -> Addressee:
    """`before` and `after` are the text on either side of the address, without its postcode."""
    after = _RECIPIENT_CUE.sub("\n", re.sub(r"^ ?(번지?)?\)?", "", after))
    rest_of_line, *below = map(_cleaned, after.split("\n"))
    *above, start_of_line = map(_cleaned, before.split("\n"))
    # The honorific ends an address: only a floor or a flat may follow it, and the rest is a slogan.
    ended = list(accumulate((bool(_HONORIFIC.search(line)) for line in [rest_of_line, *below]), max))
    below = [line for line, late in zip(below, ended, strict=False) if not late or _belongs_anywhere(line)]
    first = _split_line(rest_of_line) if _HONORIFIC.search(rest_of_line) else (rest_of_line, "")
    # A region's name before the address is one that was misread, not a recipient.
    leading = [*filter(_HONORIFIC.search, above), "" if _REGION_END.search(start_of_line) else start_of_line]
    details, names = zip(*map(_split_line, leading), first, *map(_split_line, below), strict=True)
    # An unmarked line above the address is often a slogan or a reference, so it is the last resort.
    return Addressee(_joined(details), _joined(names) or _joined(above[-1:]))


def _belongs_anywhere(line: str) -> bool:
    """Whether the line is another name, or starts as a detail does."""
    return bool(_HONORIFIC.search(line) or _PLACE_WORD.search(line.partition(" ")[0]))


def _split_line(line: str) -> tuple[str, str]:
    """The detail, which runs to the last word that belongs to a place, and the name after it."""
    text, honoured = _HONORIFIC.subn("", line)
    cut = max((word.end() for word in _PLACE_WORD.finditer(text)), default=0)
    if honoured and cut == len(text):  # 가나빌딩 귀중
        cut = 0
    return text[:cut], text[cut:].strip(_EDGES)


def _cleaned(line: str) -> str:
    line = without_recipient_cue(line.strip())
    for unwanted in (_TELEPHONE, _DELIVERY_CODE, _FIELD_NAME):
        line = unwanted.sub("", line)
    return line.strip(_EDGES)


def _joined(parts: Iterable[str]) -> str | None:
    return " ".join(" ".join(parts).split()) or None
