"""Invents lines in Latin letters: romanised addresses, and the names of firms and buildings."""

import random
import string

from postnet.address.text import is_syllable
from postnet.recognition.alphabet import jamo_of

# The Revised Romanisation of each jamo, without its changes of sound, which do not matter for reading.
_LETTERS = (
    *("g", "kk", "n", "d", "tt", "r", "m", "b", "pp", "s", "ss", "", "j", "jj", "ch", "k", "t", "p", "h"),
    *("a", "ae", "ya", "yae", "eo", "e", "yeo", "ye", "o", "wa", "wae", "oe", "yo", "u", "wo", "we", "wi"),
    *("yu", "eu", "ui", "i", "", *"kkknnntlkmlllplmpptt", "ng", *"ttktpt"),
)
_WORDS = (
    *("Tower", "Building", "Bldg.", "Center", "Plaza", "Valley", "Park", "City", "View", "Hills", "Square"),
    *("Co., Ltd.", "Inc.", "Corp.", "Dept.", "Attn:", "Mr.", "Ms.", "Dr.", "Office", "Floor", "Room", "Unit"),
    *(
        "Suite",
        "Apt.",
        "University",
        "Hospital",
        "Institute",
        "Sales",
        "Research",
        "Quality",
        "Export",
        "R&D",
    ),
    *(
        "Digital",
        "Techno",
        "Global",
        "Complex",
        "Team",
        "Lab",
        "P.O. Box",
        "c/o",
        "Air Mail",
        "Street",
        "Road",
    ),
)
_COUNTRIES = ("Korea", "South Korea", "Republic of Korea", "Rep. of KOREA", "KOREA")


def romanised(word: str) -> str:
    """With a hyphen before its last syllable, which in an address is the suffix."""
    parts = ["".join(_LETTERS[index] for index in jamo_of(one)) if is_syllable(one) else one for one in word]
    if len(word) > 1 and is_syllable(word[-1]):
        parts.insert(-1, "-")
    return "".join(parts).capitalize()


def latin_line(address: list[str], rng: random.Random) -> str:
    """From the words of a Korean `address`, or of no address at all."""
    if rng.random() < 0.55:
        words = [*map(romanised, reversed(address)), rng.choice(_COUNTRIES)]
        line = "".join(
            word + rng.choice([", ", ", ", " "]) for word in words[rng.randrange(len(words) - 1) :]
        )
    else:
        line = " ".join(_word(address, rng) for _ in range(rng.randint(2, 5)))
    return (line.upper() if rng.random() < 0.2 else line).strip(", ")


def _word(address: list[str], rng: random.Random) -> str:
    initials = "".join(rng.choices(string.ascii_uppercase, k=rng.randint(1, 3)))
    number = rng.choice(["#{}", "{}F", "{}th", "B{}", initials[0] + "{}"]).format(rng.randint(1, 30))
    return rng.choice(
        [*rng.sample(_WORDS, 3), initials, number, romanised(rng.choice(address[:2])).split("-")[0]]
    )
