"""Recognises the words that tell a line's part on an envelope: cues, honorifics and notices."""

import re


def _spaced(*words: str) -> str:
    """Make a pattern for any of `words`, with or without spaces. `?` stands for any syllable."""
    return "|".join(" ?".join("[가-힣]" if one == "?" else one for one in word) for word in words)


# The two standard cues are small print, so one of their syllables may be misread.
_TO = _spaced(
    "받는사?",
    "받?사람",
    "발는사람",
    "반는사람",
    "받는분",
    "받는이",
    "받는곳",
    "받는고객님",
    "받는고객",
    "배송지",
    "받으시는분",
    "수하인",
    "수령인",
)
_FROM = _spaced(
    "보내는사?", "?내는사람", "보?는사람", "보내?사람", "보낸사람", "보내시는분", "보내는고객", "송하인"
)
RECIPIENT_CUE = re.compile(rf"(?i)\b({_TO}|수취인(?![이은의에께])|수신[인자처]?\b|to\b(?! [a-z]))[ :.]*")
SENDER_CUE = re.compile(
    rf"(?i)\b({_FROM}|(보 ?내 ?는|보낸) ?[분이곳]"
    r"|(발송|발신|반송|회신)(인|자|처| ?시? ?주소)|발신\b|from\b(?! [a-z]))"
)
SIGNATURE = re.compile(r"(?m)(?<!회사)(?<!\(주\))( |(?<=[가-힣]{3}))(드림|올림|배상)$")
HONORIFIC = re.compile(
    r"(?m) ?((고객|회원|선생)?님( ?(귀하|앞|께))?|귀 ?하|귀 ?중|貴下|貴中"
    r"|(?<=[^문역집구] )앞)( ?\(?친전\)?)?$"
)
TELEPHONE = re.compile(
    r"(?i)\(?(?:(?:tel|fax|phone|h\.?p|전화|연락처|팩스|[tf☎])[ :.)]*)?"
    r"(?<![0-9-])\(?0[0-9]{1,3}[-.) ] ?[0-9]{3,4}[-. ][0-9]{4}(?![0-9])\)?"
)
PLACE_WORD = re.compile(
    r"\([^()]{2,}\)|[0-9] ?(층|호실?|동|F)(?![가-힣])|[0-9]-[0-9]+|\bB[0-9]+|\b[A-Z가-하]동\b"
    r"|(아파트|빌딩|빌라|타워|맨션|오피스텔|단지|회관|상가|프라자|APT)\b"
)
_NOTICE = re.compile(
    r"(?i)(니다|세요|십시오|하시오|어요|해요)(?![가-힣])|www\.|https?:|\.(com|co\.kr|or\.kr|go\.kr)\b"
    r"|(반송|환부) ?불?필?요|요금 ?[별후]납|재중$|(고객|상담) ?(센터|전화).*[0-9]{4}"
)
# The plainest of these, for the exported reader.
BARE_CUES = ["받는사람", "받는분", "받는이", "받는곳", "받으시는분", "수취인", "수신", "To", "TO"]
NOTICE_MARKS = [
    "니다 ",
    "니다.",
    "니다!",
    "세요 ",
    "세요.",
    "세요!",
    "십시오",
    "www.",
    "요금별납",
    "요금후납",
    "반송 불",
    "반송불",
]
_ADDRESS_PART = re.compile(
    r"[가-힣0-9][로길] ?[0-9]|[가-힣][동리가] 산? ?[0-9]+(-|번지)|[0-9] ?[층호](?![가-힣])"
)


def is_notice(line: str) -> bool:
    """Tell whether a line is only a sentence, a web address, or an endorsement of bulk mail."""
    return bool(_NOTICE.search(line)) and not (_ADDRESS_PART.search(line) or HONORIFIC.search(line))


def is_senders(text: str, offset: int) -> bool:
    """Tell whether the address at `offset` follows a sender's cue, or is signed and addressed to nobody."""
    since_recipient_cue = RECIPIENT_CUE.sub("\0", text[:offset]).rpartition("\0")[2]
    addressed = RECIPIENT_CUE.search(text) or HONORIFIC.search(text)
    return bool(SENDER_CUE.search(since_recipient_cue) or (SIGNATURE.search(text) and not addressed))
