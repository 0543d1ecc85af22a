"""The classes that the recogniser tells apart."""

import string
from collections.abc import Iterable

from postnet.io.text import FINALS, INITIALS, VOWELS, is_syllable, jamo_places

BLANK = 0  # the CTC class for "no character here"; class i > 0 is alphabet[i - 1]
SPACE = 1
PUNCTUATION = "-,.()·:/#&~!?%@+*[]'\""
JAMO = INITIALS + VOWELS + FINALS
ENCLOSED = "㈜㉾ⒶⒷⒸⒹⓐⓑⓒⓓ①②③④⑤⑥⑦⑧⑨"  # which a recogniser that composes also lists


def ks_x_1001_syllables() -> str:
    """List the 2,350 common syllables, in the standard's order."""
    rows = (bytes((row, cell)) for row in range(0xB0, 0xC9) for cell in range(0xA1, 0xFF))
    return b"".join(rows).decode("euc-kr")


def build_alphabet(characters: Iterable[str] = ()) -> str:
    """List the space, digits, Latin letters, punctuation, KS X 1001, and the syllables in `characters`."""
    syllables = set(ks_x_1001_syllables()).union(filter(is_syllable, characters))
    return " " + string.digits + string.ascii_letters + PUNCTUATION + "".join(sorted(syllables))


def composed_syllables(listed: str) -> str:
    """List those of Unicode's 11,172 syllables that are not `listed`, in its order."""
    known = set(listed)
    return "".join(one for one in map(chr, range(ord("가"), ord("힣") + 1)) if one not in known)


def jamo_of(character: str) -> list[int]:
    """Give the indices of a syllable's initial, vowel and final among all 68. Other characters have none."""
    if not is_syllable(character):
        return []
    initial, vowel, final = jamo_places(character)
    return [initial, INITIALS + vowel, INITIALS + VOWELS + final]
