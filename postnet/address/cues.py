"""What a line's words say about its part on an envelope."""

import re

# The two standard cues are small print, so one of their syllables may be misread.
RECIPIENT_CUE = re.compile(
    r"(?i)\b(받는 ?(사[가-힣]|분|이|곳)|(받[가-힣]|[발반밭밥]는) ?사람|받으시는 ?분"
    r"|수취인(?![이은의에께])|수신[인자처]?\b|to\b)[ :.]*"
)
SENDER_CUE = re.compile(
    r"(?i)\b((보내는|보낸) ?(사[가-힣]|분|이|곳)|([가-힣]내는|보[가-힣]는|보내[가-힣]) ?사람"
    r"|(발송|발신|반송|회신)(인|자|처| ?주소)|발신\b|from\b)"
)
SIGNATURE = re.compile(r"(?m) (드림|올림)$")
HONORIFIC = re.compile(
    r"(?m) ?((고객|회원|선생)?님( ?(귀하|앞|께))?|귀 ?하|귀 ?중|貴下|貴中|(?<= )앞)( ?\(?친전\)?)?$"
)
TELEPHONE = re.compile(
    r"(?i)\(?(?:(?:tel|fax|phone|h\.?p|전화|연락처|팩스|[tf☎])[ :.)]*)?"
    r"(?<![0-9-])\(?0[0-9]{1,3}[-.) ] ?[0-9]{3,4}[-. ][0-9]{4}(?![0-9])\)?"
)
PLACE_WORD = re.compile(
    r"\([^()]{2,}\)|[0-9] ?(층|호실?|동|F)(?![가-힣])|[0-9]-[0-9]+|\bB[0-9]+|\b[A-Z가-하]동\b"
    r"|(아파트|빌딩|빌라|타워|맨션|오피스텔|단지|회관|상가|프라자|APT)\b"
)
# A sentence, a web address, or one of the endorsements that bulk mail carries.
NOTICE = re.compile(
    r"(?i)(니다|세요|십시오|하시오|어요|해요)(?![가-힣])|www\.|https?:|\.(com|co\.kr|or\.kr|go\.kr)\b"
    r"|(반송|환부) ?불?필?요|요금 ?[별후]납|재중$|(고객|상담) ?(센터|전화).*[0-9]{4}"
)
