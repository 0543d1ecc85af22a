"""Tells the detail (floor, flat, building) and the recipient apart in the text around an address."""

import re
from typing import NamedTuple

_RECIPIENT_CUE = re.compile(r"(?mi)^(받는 ?(사람|분|이|곳)|받으시는 ?분|수취인|수신(?![가-힣])|to\b)[ :.]*")
_SENDER_CUE = re.compile(r"(?mi)^(보내는 ?(사람|분|이|곳)|발송인|발신|from\b)| (드림|올림)$")
_HONORIFIC = re.compile(r" ?(?:(?:고객|회원|선생)?님(?: ?(?:귀하|앞|께))?|귀하|귀중|(?<= )앞)$")
_TELEPHONE = re.compile(
    r"(?i)\(?(?:(?:tel|fax|phone|h\.?p|전화|연락처|팩스|[tf☎])[ :.)]*)?"
    r"(?<![0-9-])\(?0[0-9]{1,3}[-.) ] ?[0-9]{3,4}[-. ][0-9]{4}(?![0-9])\)?"
)
_FIELD_NAME = re.compile(r"^(주소|성명|이름)( ?:|$)")
# Up to the last thing that belongs to a place rather than a name.
_DETAIL = re.compile(
    r".*(?:[0-9] ?(?:층|호실?|동|F)(?![가-힣])|[0-9]-[0-9]+|\bB[0-9]+|\b[A-Z가-하]동\b|\([^()]{2,}\)"
    r"|(?:아파트|빌딩|빌라|타워|맨션|오피스텔|APT)\b)"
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
    details: list[str] = []
    names: list[str] = []
    honoured: list[str] = []
    for position, line in enumerate([rest_of_line, *below, *above]):
        name, is_honoured = _HONORIFIC.subn("", line)
        if position == 0 and not is_honoured:
            details.append(line)
            continue
        if (
            position <= len(below)
            and (detail := _DETAIL.match(name))
            and not (is_honoured and detail[0] == name)
        ):
            details.append(detail[0])
            name = name[detail.end() :]
        if position <= len(below) and not is_honoured:
            names.append(name.strip(_EDGES))
        elif is_honoured:
            honoured.append(name.strip(_EDGES))
    # Unmarked lines above the address are often a slogan or a reference, so they come last.
    recipient = _joined(names + honoured) or _joined(above[-2:])
    return Addressee(_joined(details), recipient)


def _cleaned(line: str) -> str:
    return _FIELD_NAME.sub("", _TELEPHONE.sub("", without_recipient_cue(line.strip()))).strip(_EDGES)


def _joined(parts: list[str]) -> str | None:
    return " ".join(" ".join(parts).split()) or None
