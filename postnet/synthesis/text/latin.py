"""Invents lines in Latin letters: romanised addresses, and the names of firms and buildings."""

import random
import string

from postnet.address.parsing.romanisation import english_place, english_road, romanised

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
KOREA = ("Korea", "South Korea", "Republic of Korea", "Rep. of KOREA", "KOREA", "KOREA (REP.)", "Korea (KR)")


def in_english(address: list[str]) -> list[str]:
    """Romanise the words of a Korean road address, and order them from small to large."""
    *places, number = address
    split = len(places) - 1 - places[-1][0].isdecimal() * places[-2].endswith("로")
    regions = (
        english_place(word) if word[-1] in "시도군구읍면" else romanised(word).capitalize()
        for word in places[:split]
    )
    return [number, english_road("".join(places[split:])), *reversed(list(regions))]


def latin_line(address: list[str], rng: random.Random) -> str:
    """Invent a line from the words of a Korean `address`, or one that is no address at all."""
    if rng.random() < 0.55:
        words = [*in_english(address), rng.choice(KOREA)]
        line = "".join(
            word + rng.choice([", ", ", ", " "]) for word in words[rng.randrange(len(words) - 1) :]
        )
    else:
        line = " ".join(_word(address, rng) for _ in range(rng.randint(2, 5)))
    return (line.upper() if rng.random() < 0.35 else line).strip(", ")


def _word(address: list[str], rng: random.Random) -> str:
    initials = "".join(rng.choices(string.ascii_uppercase, k=rng.randint(1, 3)))
    number = rng.choice(["#{}", "{}F", "{}th", "B{}", initials[0] + "{}"]).format(rng.randint(1, 30))
    # Narrow letters side by side are the ones that get lost.
    narrow = "".join(
        rng.choices(string.ascii_lowercase + 5 * "il" + "ftjr", k=rng.randint(3, 8))
    ).capitalize()
    place = romanised(rng.choice(address[:2])[:2]).capitalize()
    return rng.choice([*rng.sample(_WORDS, 3), initials, "/".join(initials), number, narrow, narrow, place])
