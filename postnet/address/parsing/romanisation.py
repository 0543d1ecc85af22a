"""Writes Korean names in the Revised Romanisation, and gives keys under which their spellings meet."""

import re
from functools import cache
from itertools import pairwise

from postnet.io.text import is_syllable, jamo_places

_LATIN_INITIALS = (
    "g",
    "kk",
    "n",
    "d",
    "tt",
    "r",
    "m",
    "b",
    "pp",
    "s",
    "ss",
    "",
    "j",
    "jj",
    "ch",
    "k",
    "t",
    "p",
    "h",
)
_LATIN_VOWELS = (
    *("a", "ae", "ya", "yae", "eo", "e", "yeo", "ye", "o", "wa", "wae"),
    *("oe", "yo", "u", "wo", "we", "wi", "yu", "eu", "ui", "i"),
)
_LATIN_FINALS = ("", *"kkknnntlkmlllplmpptt", "ng", *"ttktpt")
_CARRIED_OVER = (  # how each final sounds before a vowel
    *("", "g", "kk", "ks", "n", "nj", "n", "d", "r", "lg", "lm", "lb", "ls", "lt", "lp", "r"),
    *("m", "b", "ps", "s", "ss", "ng", "j", "ch", "k", "t", "p", ""),
)
_NASALS = {"k": "ng", "t": "n", "p": "m"}
# Words from English, which the official form writes in English.
LOANWORDS = {
    "디지털": "digital", "테크노": "techno", "밸리": "valley", "센텀": "centum", "월드컵": "world cup",
    "올림픽": "olympic", "엑스포": "expo", "센트럴": "central", "파크": "park", "폴리스": "polis",
    "바이오": "bio", "벤처": "venture", "타운": "town", "시티": "city", "센터": "center", "에코": "eco",
    "그린": "green", "스마트": "smart", "사이언스": "science", "미디어": "media", "마린": "marine",
    "컨벤시아": "convensia", "아트": "art", "하모니": "harmony", "타워": "tower", "아카데미": "academy",
    "로봇": "robot", "에너지": "energy", "캠퍼스": "campus", "터미널": "terminal", "유엔": "UN",
    "엘지": "LG", "엘에스": "LS",
    "나노": "nano", "메디칼": "medical", "비즈": "biz", "오션": "ocean", "레이크": "lake",
}  # fmt: skip
_LOANWORD = re.compile(f"({'|'.join(LOANWORDS)})")
_ROAD_PART = re.compile(r"(.*?)(대로|로|길)(?=[0-9]|$)|(.+)")
_NUMBERED_END = re.compile(r"(.*?)([0-9]+[가-힣]{0,2})?")
_SIDO = {
    "세종특별자치시": "Sejong-si", "제주특별자치도": "Jeju-do", "강원특별자치도": "Gangwon-do",
    "전북특별자치도": "Jeonbuk-do", "전남광주통합특별시": "Jeonnam-Gwangju",
}  # fmt: skip
# In order: the older consonants, and then the vowels that people write in many ways.
_LOOSER = (
    *((r"ch", "j"), (r"sh", "s"), (r"ph|f", "p"), (r"(?<=[aeiou])h(?![aeiouwy])", ""), (r"[kcq]", "g")),
    *(
        (r"t", "d"),
        (r"[pv]", "b"),
        (r"l", "r"),
        (r"z", "j"),
        (r"ee|[eu]ui|ui|wi", "i"),
        (r"ae|ai|oe|we", "e"),
    ),
    *((r"eo|eu|ou|oo|u", "o"), (r"ye", "e"), (r"([a-z])\1+", r"\1")),
)
_LOOSER_RULES = [(re.compile(pattern), plain) for pattern, plain in _LOOSER]


@cache
def romanised(name: str, as_spoken: bool = True) -> str:
    """Romanise a name in small letters. `as_spoken` applies the changes of sound: 왕십리 is wangsimni."""
    parts = [_sounds(one) if is_syllable(one) else [one.lower(), "", "", ""] for one in name]
    for this, following in pairwise(parts) if as_spoken else ():
        final, initial = this[2], following[0]
        if not (final and following[1]):
            continue
        if not initial:
            this[2] = this[3]
        elif initial == "r" and final in ("n", "l"):
            this[2], following[0] = "l", "l"
        elif initial == "n" and final == "l":
            following[0] = "l"
        elif initial in ("n", "m", "r"):
            this[2], following[0] = _NASALS.get(final, final), initial.replace("r", "n")
    return "".join(letter for part in parts for letter in part[:3])


def english_place(name: str) -> str:
    """Write a 시도, 시군구, 읍면동 or 리 in the official English form: Seoul, Suwon-si, Jongno 1-ga."""
    if name in _SIDO:
        return _SIDO[name]
    if metropolis := re.fullmatch("(..)(특별|광역)시", name):
        return _capitalised(romanised(metropolis[1]))
    return _capitalised(_with_suffix(name[:-1], romanised(name[-1])))


@cache
def english_road(name: str) -> str:
    """Write a road in the official English form: 매영로269번길 is Maeyeong-ro 269beon-gil."""
    parts = (
        _with_suffix(stem, romanised(suffix)) if stem else _words(rest or suffix)
        for stem, suffix, rest in _ROAD_PART.findall(name)
    )
    return _capitalised(" ".join(parts))


def exact_key(text: str) -> str:
    """Reduce a text to its small letters and digits, with an x to keep two numbers apart."""
    return re.sub(r"[^a-z0-9]", "", re.sub(r"(?<=[0-9])[^a-z0-9.·]+(?=[0-9])", "x", text.lower()))


@cache
def loose_key(key: str) -> str:
    """Drop from an exact key what older spellings and habits change: Kyungki and Gyeonggi then meet."""
    key = re.sub(r"(?<=[0-9])(beon|bun|beun|bon|burn|th)", "", key)
    for pattern, plain in _LOOSER_RULES:
        key = pattern.sub(plain, key)
    return key


def _sounds(syllable: str) -> list[str]:
    """Spell a syllable's initial, its vowel, its final, and that final as it sounds before a vowel."""
    initial, vowel, final = jamo_places(syllable)
    return [_LATIN_INITIALS[initial], _LATIN_VOWELS[vowel], _LATIN_FINALS[final], _CARRIED_OVER[final]]


def _with_suffix(stem: str, suffix: str) -> str:
    found = _NUMBERED_END.fullmatch(stem)
    assert found
    return " ".join(filter(None, (_words(found[1]), romanised(found[2] or "")))) + f"-{suffix}"


def _words(text: str) -> str:
    return " ".join(LOANWORDS.get(part) or romanised(part) for part in _LOANWORD.split(text) if part)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
