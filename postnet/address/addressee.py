"""Tells the detail (floor, flat, building) and the recipient apart in the text around an address."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_RECIPIENT_CUE = re.compile(r"(?mi)^(받는 ?(사람|분|이|곳)|받으시는 ?분|수취인|수신(?![가-힣])|to\b)[ :.]*")
_SENDER_CUE = re.compile(r"(?mi)^(보내는 ?(사람|분|이|곳)|발송인|발신|from\b)| (드림|올림)$")
_HONORIFIC = re.compile(r" ?(?:(?:고객|회원|선생)?님(?: ?(?:귀하|앞|께))?|귀하|귀중|(?<= )앞)$")
_TELEPHONE = re.compile(
    r"(?i)\(?(?:(?:tel|fax|phone|h\.?p|전화|연락처|팩스|[tf☎])[ :.)]*)?"
    r"(?<![0-9-])\(?0[0-9]{1,3}[-.) ] ?[0-9]{3,4}[-. ][0-9]{4}(?![0-9])\)?"
)
_DELIVERY_CODE = re.compile(r"^[가-힣A-Z][0-9] ?[0-9]{3} [0-9]{2} [0-9]{2}$")
_FIELD_NAME = re.compile(r"^(주소|성명|이름)( ?:|$)")
_PLACE_WORD = re.compile(
    r"\([^()]{2,}\)|[0-9] ?(층|호실?|동|F)(?![가-힣])|[0-9]-[0-9]+|\bB[0-9]+|\b[A-Z가-하]동\b"
    r"|(아파트|빌딩|빌라|타워|맨션|오피스텔|APT)\b"
)
_EDGES = " ,.:/"


class Addressee(NamedTuple):
    detail: str | None
    recipient: str | None


def is_senders(text: str) -> bool:
    """Whether the text carries a sender's cue and none of a recipient's."""
    addressed = _RECIPIENT_CUE.search(text) or any(_HONORIFIC.search(line) for line in text.split("\n"))
    return bool(_SENDER_CUE.search(text)) and not addressed


def without_recipient_cue(line: str) -> str:
    return _RECIPIENT_CUE.sub("", line)


def split_addressee(before: str, after: str) -> Addressee:
    """`before` and `after` are the text on either side of the address, without its postcode."""
    rest_of_line, *below = map(_cleaned, re.sub(r"^ ?(번지)?\)?", "", after).split("\n"))
    above = list(map(_cleaned, before.split("\n")))
    first = _split_line(rest_of_line) if _HONORIFIC.search(rest_of_line) else (rest_of_line, "")
    details, names = zip(first, *map(_split_line, below), strict=True)
    honoured = [_HONORIFIC.sub("", line) for line in above if _HONORIFIC.search(line)]
    # An unmarked line above the address is often a slogan or a reference, so it is the last resort.
    return Addressee(_joined(details), _joined([*honoured, *names]) or _joined(above[-2:-1]))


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
