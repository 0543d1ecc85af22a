"""Invents what follows a building number: the building's name, and the block, floor and room in it."""

import random
from collections.abc import Callable

from postnet.address.parsing.romanisation import romanised
from postnet.address.tagging.fields import Field
from postnet.synthesis.text.marked import Marked, filled_in, joined, marked
from postnet.synthesis.text.people import initials, latin_word
from postnet.synthesis.text.vocabulary import any_of


def estate(word: Callable[[random.Random], str], rng: random.Random) -> str:
    """Invent the name of a building or an estate. Many hold digits, which are no part of a unit."""
    stem = rng.choice([word(rng), word(rng), any_of("brands", rng), word(rng) + any_of("brands", rng)])
    stem = initials(rng) if rng.random() < 0.05 else stem
    phase = f"{rng.randint(1, 12)}{rng.choice(['차', '단지'])}" * (rng.random() < 0.15)
    kind = any_of("estates" if rng.random() < 0.75 else "organisations", rng) * (rng.random() < 0.85)
    return rng.choice(["", "", "", " "]).join(filter(None, [stem, phase, kind]))


def flat(rng: random.Random, latin: bool = False) -> Marked:
    """Invent a unit such as `101동 1203호`, `101-1203` or `지하 1층`."""
    floor = rng.choice([rng.randint(1, 5), rng.randint(1, 15), rng.randint(1, 39)])
    room = str(100 * floor + rng.choice([rng.randint(1, 4), rng.randint(1, 12), rng.randint(1, 40)]))
    block = rng.choice([rng.randint(101, 125)] * 3 + [rng.randint(1, 30), rng.randint(201, 920)])
    block = block if rng.random() < 0.95 else rng.randint(1001, 3120)
    parts = {
        "block": (str(block), Field.BUILDING),
        "letter": (rng.choice("ABCDE" if latin else "AABBCDE가가나나다라"), Field.BUILDING),
        "floor": (str(floor), Field.FLOOR),
        "cellar": (rng.choice(["B"] if latin else ["B", "지하", "지하 "]) + rng.choice("1112"), Field.FLOOR),
        "room": (room, Field.ROOM),
        "annex": (rng.choice([f"B{rng.randint(1, 120):02}", f"{room}-{rng.randint(1, 3)}"]), Field.ROOM),
    }
    ordinal = {1: "st", 2: "nd", 3: "rd"}.get(floor if floor < 20 else floor % 10, "th")
    return filled_in(
        any_of("latin_flat_forms" if latin else "flat_forms", rng),
        Field.DETAIL,
        th=ordinal,
        wing=any_of("wings", rng),
        **{name: marked(*part) for name, part in parts.items()},
    )


def inside(name: str, unit: Marked, rng: random.Random, latin: bool = False) -> Marked:
    """Join a building's name and a unit, as people type them into one box. Some add a spot or a code."""
    more = rng.choice([any_of("spots", rng), initials(rng) + str(rng.randint(100, 99_999))])
    parts = [
        marked(name, Field.DETAIL),
        unit,
        marked(more * (rng.random() < 0.1 and (more.isascii() or not latin)), Field.DETAIL),
    ]
    return joined(parts, marked(" " if rng.random() < 0.9 else "" if not parts[2] else ", ", Field.DETAIL))


def latin_estate(rng: random.Random) -> str:
    """Invent a building's name in English, or as a Korean one sounds."""
    if rng.random() < 0.35:
        return romanised(
            any_of("brands", rng) + any_of(rng.choice(["estates", "organisations"]), rng)
        ).capitalize()
    return f"{latin_word(rng)} {any_of('latin_estates', rng)}"
