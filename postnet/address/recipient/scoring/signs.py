"""What a line's words say about its part on a piece. The scorer learns how much each sign counts."""

import re
from functools import lru_cache
from typing import NamedTuple

from rapidfuzz import fuzz, process

from postnet.address.parsing import cues
from postnet.address.parsing.postcodes import LABEL
from postnet.io.text import is_syllable, jamo_of_text

POSTCODE_LINE = re.compile(rf"{LABEL}[(\[]?(?=(.*[0-9]){{3}})([0-9A-Z][ -]?){{4,6}}[)\]]?")
LIKE_A_CUE = 0.5  # likeness from which a short line is taken for a cue, and kept out of paragraphs

_UNLIKE = 65  # percent of their letters that unrelated words may share
_TO, _FROM = (
    [jamo_of_text(word) for word in words.split()]
    for words in (  # whole cues, and the first row of those that are set in two
        "받는사람 받는분 받는 받 받으시는분 받으시 받으실분 받는고객 수취인 수취 수하인 수하 수령인 수령자 "
        "수령 배송지 도착지 수신 수신인 to shipto receiver recipient",
        "보내는사람 보내는분 보내는 보내 보내시는분 보내시 보낸 보낸분 보내는고객 발송인 발송 송하인 송하 "
        "발신인 발신 반송지 반송 출발지 from sender shipper",
    )
)
_FIELD = re.compile(
    r"(주소|성명|이름|전화(번호)?|연락처|우편번호|상호|고객명|품명|수량|비고|운임|tel|name|address)"
)
_VENUE = re.compile(r"오시는 ?길|매장|본사|전시장|장소|행사장|고객 ?센터|공장|지점|본점|위치|문의")
_POSTMARK = re.compile(r"20[1-3][0-9]([.,][0-9., ]+|[-/][0-9]{1,2}[-/][0-9]{1,2})|.?K?OREA")
_TITLE = re.compile(r"(?i)(attn|attention|mr|mrs|ms|dr|prof)\b[.:]? ?[a-z]")
_FORMAL = re.compile(r"귀 ?[하중]")
_REGION = re.compile(
    r"[가-힣][시도] ?[가-힣]{1,4}[시군구]\b|\b[가-힣]{2} [가-힣]{1,4}[시군구]\b|(광역|특별|자치)[시도]"
    r"|(?i:[a-z]-(si|gu|gun|do)\b)"
)
_STREET = re.compile(r"[가-힣0-9][로길] ?[0-9]|[가-힣][동리] 산? ?[0-9]|(?i:[a-z0-9]-?(ro|gil)\b)")
_PHONE = re.compile(r"0[0-9]{1,2}[-) ] ?[0-9*]{3,4}[- ][0-9*]{4}")
_FIVE_DIGITS = re.compile(r"(?<![0-9-])([0-9]{5}|[0-9]( [0-9]){4})(?![0-9-])")


class Signs(NamedTuple):
    """Each from 0 to 1."""

    to_cue: float
    from_cue: float
    bare: float  # it is nothing but a cue or a field's name
    honorific: float
    formal: float  # 귀하 or 귀중, which nobody says of themselves
    signature: float
    telephone: float
    postcode: float
    notice: float
    region: float
    street: float
    detail: float
    venue: float
    hangul: float


@lru_cache(4096)
def signs_of(text: str) -> Signs:
    """Find the signs in a line's text, such as a cue, an honorific or a telephone number."""
    letters = "".join(filter(str.isalnum, text)).lower()
    to, sent = (_likeness(letters, words) if len(letters) <= 9 else 0.0 for words in (_TO, _FROM))
    to, sent = (to, 0.0) if to > sent else (0.0, sent)
    start = text.lstrip("([*-.:# ")
    leads = cues.RECIPIENT_CUE.match(start), cues.SENDER_CUE.match(start)
    only_cue = any(lead and not any(map(str.isalnum, start[lead.end() :])) for lead in leads)
    misread_cue = max(to, sent) >= LIKE_A_CUE and not any(leads)
    named = _PHONE.sub("", cues.TELEPHONE.sub("", text)).strip(" /,()")
    return Signs(
        max(to, bool(leads[0])),
        max(sent, bool(leads[1])),
        bool(only_cue or misread_cue or _FIELD.fullmatch(letters)),
        bool(cues.HONORIFIC.search(named) or re.search(r"님\b", named) or _TITLE.match(named)),
        bool(_FORMAL.search(text)),
        bool(cues.SIGNATURE.search(named)),
        bool(_PHONE.search(text)),
        bool(_FIVE_DIGITS.search(text) or (POSTCODE_LINE.fullmatch(text) and len(letters) == 5)),
        cues.is_notice(text) or bool(_POSTMARK.fullmatch(text)),
        bool(_REGION.search(text)),
        bool(_STREET.search(text)),
        bool(cues.PLACE_WORD.search(_PHONE.sub("", text))),
        bool(_VENUE.search(text)),
        sum(map(is_syllable, letters)) / max(1, len(letters)),
    )


def _likeness(letters: str, words: list[str]) -> float:
    """Rate the nearest of the words from 0 to 1, by jamo, since a misread syllable keeps most of its own."""
    best = process.extractOne(jamo_of_text(letters), words, scorer=fuzz.ratio, score_cutoff=_UNLIKE)
    return (best[1] - _UNLIKE) / (100 - _UNLIKE) if best else 0.0
