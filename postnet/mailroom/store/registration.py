"""Tells a piece's tracking number, and whether it is registered (등기), from its barcodes and its words."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from postnet.io.text import normalize

LEAST_DIGITS = 6  # of a tracking number
LONGEST = 22  # characters; a longer barcode is a mailing house's, and is only kept to be scanned
COURIERS_LENGTHS = range(10, 15)

# 등기소 and 등기국 are offices, 등기부 is their register, and 준등기 is left in the letter box.
_REGISTERED = re.compile(
    r"(?<![가-힣])(?:[가-힣]{0,2}(?:일반|보통|빠른|우편|물품|증권|계약|선택|국제|특급|통상))?등 ?기"
    r"(?: ?(?:우편물?|번호|소포|통상|취급)|(?![가-힣]| (?:이사|임원|사항|신청|전문|업무|안내|상담)))"
    r"|특별 ?송달|내용 ?증명|배달 ?증명|[익당]일 ?특급"
    r"|\bREGISTERED(?: (?:AIR ?)?MAIL| POST| LETTER| ITEM|$)|RECOMMAND[EÉ]\b|EINSCHREIBEN"
)
_LEFT_IN_THE_BOX = re.compile("준 ?등 ?기")
_COURIER = re.compile("대한통운|(?:롯데|한진|로젠|경동|대신|합동) ?(?:택배|글로벌)|쿠팡|COUPANG")
_DOMESTIC = re.compile("[1-7][0-9]{12}")  # Korea Post's; 880 starts a product's number, and 977 a magazine's
_ABROAD = re.compile("[A-Z]{2}[0-9]{9}[A-Z]{2}")  # the UPU's form S10
_SIGNED_FOR = "RVEC"  # its first letter for registered, insured, express and parcel post
_WRITTEN_ABROAD = re.compile(r"(?<![A-Z0-9])[A-Z]{2} ?(?:[0-9] ?){9}[A-Z]{2}(?![A-Z0-9])")
_WRITTEN_DOMESTIC = re.compile(r"(?<![0-9-])[1-7][0-9]{4}[- ]?[0-9]{4}[- ]?[0-9]{4}(?![0-9-])")
_ALONE = re.compile(
    "^(?:[1-7][0-9]{4}|[0-9]{4})-[0-9]{4}-[0-9]{4}$"
)  # as Korea Post and couriers print theirs
_LABELLED = re.compile(r"(?:등기|송장) ?(?:번호|NO)[ .:]*([0-9](?:[- ]?[0-9]){9,13})(?![0-9-])")


class Tracking(NamedTuple):
    """What the hand-over log knows a piece by."""

    number: str | None = None
    registered: bool = False
    codes: tuple[str, ...] = ()  # all that a scanner may type for it


def tracking_of(barcodes: Sequence[str], lines: Iterable[str]) -> Tracking:
    """Choose a piece's number, and tell whether it must be signed for.

    Args:
        barcodes: those that look like tracking numbers. They count before the like in the text.
        lines: the text of the whole piece, as far as it was read.
    """
    texts = [normalize(line).upper() for line in lines]
    is_left = any(map(_LEFT_IN_THE_BOX.search, texts))  # though its label says 등기번호 too
    is_said = any(map(_REGISTERED.search, texts)) and not is_left
    # Bills have numbers of 13 digits too, so a bare one in text counts only beside the words.
    patterns = _LABELLED, _ALONE, _WRITTEN_ABROAD, *[_WRITTEN_DOMESTIC] * is_said
    written = [found for pattern in patterns for text in texts for found in pattern.findall(text)]
    scanned = list(map(plain_number, barcodes))
    numbers = [code for code in (*scanned, *map(plain_number, written)) if len(code) <= LONGEST]
    number = min(
        numbers, key=lambda code: (not _is_postal(code), len(code) not in COURIERS_LENGTHS), default=""
    )
    by_number = _is_postal(number) and (number[0].isdecimal() or number[0] in _SIGNED_FOR)
    registered = is_said or (by_number and not is_left and not any(map(_COURIER.search, texts)))
    return Tracking(number or None, registered, tuple(dict.fromkeys(filter(None, (number, *scanned)))))


def plain_number(text: str) -> str:
    """Give a tracking number as a scanner types it: in capitals, without spaces and hyphens."""
    return re.sub("[- ]", "", normalize(text)).upper()


def digits_of(code: str) -> str:
    """Give what a scan is compared by. A keyboard that is set to Korean turns a code's letters to Hangul."""
    return re.sub("[^0-9]", "", normalize(code))


def _is_postal(code: str) -> bool:
    return bool(_DOMESTIC.fullmatch(code) or _ABROAD.fullmatch(code))
