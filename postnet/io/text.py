"""Gives one spelling to text that can be typed in several ways, and takes syllables apart."""

import re
import unicodedata

INITIALS, VOWELS, FINALS = 19, 21, 28  # Unicode's layout of the syllable block
UNREADABLE = "?"

# Applied before NFKC, which would turn U+318D into a vowel.
_SAME_MARK = str.maketrans(
    dict.fromkeys("\u30fb\u318d\u119e\u2022\u2027\u2219\u22c5\uff65", "·")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff\u00ad", "")
)
_ALREADY_PLAIN = re.compile("[ -~가-힣]*")
_NOT_LONE_JAMO = re.compile("[^ㄱ-ㅣ]+")  # NFKC would make the ㄱ of ㄱ동 a half of a syllable
_NOTHING = ("없음", "n/a", "nan", "null", "none")  # as people and programs fill an empty cell
# Its label, brackets, and what keeps a spreadsheet from taking it for a number.
_AROUND_A_POSTCODE = re.compile(r"""^(?:[=("'‘’\[\]) :.〒]|우편 ?번호|우)+|[)"'’\] ]+$""")
_TWO_KEYS = dict(
    zip(
        "ㅘㅙㅚㅝㅞㅟㅢㄳㄵㄶㄺㄻㄼㄽㄾㄿㅀㅄ",
        re.findall("..", "ㅗㅏㅗㅐㅗㅣㅜㅓㅜㅔㅜㅣㅡㅣㄱㅅㄴㅈㄴㅎㄹㄱㄹㅁㄹㅂㄹㅅㄹㅌㄹㅍㄹㅎㅂㅅ"),
        strict=True,
    )
)
_LETTERS = {
    code: unicodedata.lookup("HANGUL LETTER " + unicodedata.name(chr(code)).split()[-1])
    for code in (*range(0x1100, 0x1113), *range(0x1161, 0x1176), *range(0x11A8, 0x11C3))
}
_KEYS = str.maketrans(_TWO_KEYS | dict.fromkeys(" .·")) | {
    code: _TWO_KEYS.get(letter, letter) for code, letter in _LETTERS.items()
}


def normalize(text: str) -> str:
    """Give a text composed Hangul, plain digits, one kind of dot and dash, and single spaces."""
    if _ALREADY_PLAIN.fullmatch(text):
        return " ".join(text.split())
    composed = _NOT_LONE_JAMO.sub(
        lambda run: unicodedata.normalize("NFKC", run[0]), text.translate(_SAME_MARK)
    )
    return " ".join(composed.translate(_SAME_MARK).split())


def is_syllable(character: str) -> bool:
    """Tell whether a character is one of Unicode's 11,172 Hangul syllables."""
    return "가" <= character <= "힣"


def is_hanja(character: str) -> bool:
    """Tell whether a character is in Unicode's main block of Chinese characters."""
    return "\u4e00" <= character <= "\u9fff"


def as_recognised(text: str) -> str:
    """Replace each Hanja with `UNREADABLE`, which is what the recognisers are trained to give for one."""
    return "".join(UNREADABLE if is_hanja(character) else character for character in text)


def jamo_of_text(text: str) -> str:
    """Write each syllable as its two or three letters."""
    return unicodedata.normalize("NFD", text)


def keystrokes(text: str) -> str:
    """Spell a text as the keys of a Korean keyboard, without its case, spaces and dots.

    The 텧 and 테헬 that show on the way to 테헤란 both start its keys.
    """
    return jamo_of_text(text).translate(_KEYS).casefold()


def postcode_of(cell: str, old_is_none: bool = False) -> str:
    """Return the five digits in a table's cell, or "" for an empty one, or raise `ValueError`.

    It restores the leading zero that a spreadsheet drops. With `old_is_none`, a six-digit postcode counts as
    empty.
    """
    if not cell or (len(cell) == 5 and cell.isascii() and cell.isdecimal() and int(cell)):
        return str(cell)
    text = _AROUND_A_POSTCODE.sub("", normalize(cell)).removesuffix(".0")
    is_old = re.fullmatch("[0-9]{3}[- ]?[0-9]{3}", text)
    if not text.strip("0-") or text.casefold() in _NOTHING or (old_is_none and is_old):
        return ""
    if not re.fullmatch("[0-9]{4,5}|[0-9]{3}[- ][0-9]{2}|[0-9]{1,2}[, ][0-9]{3}", text):
        raise ValueError(f"{cell!r} is not a five-digit postcode")
    return re.sub("[-, ]", "", text).zfill(5)


def escaped(text: str) -> str:
    """Spell out the control characters in a message, so that they cannot move the cursor."""
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


def jamo_places(syllable: str) -> tuple[int, int, int]:
    """Return the places of a syllable's initial, vowel and final in Unicode's order. Final 0 is none."""
    rest, final = divmod(ord(syllable) - ord("가"), FINALS)
    return *divmod(rest, VOWELS), final
