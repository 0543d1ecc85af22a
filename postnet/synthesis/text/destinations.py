"""Invents the text of an address block, with what a reader should make of it."""

import random
import re
from typing import NamedTuple

from postnet.address.directory.entries import Building, Number
from postnet.synthesis.text.phrases import Phrases

TRAPS = ("unlisted_building", "unlisted_building", "unlisted_road", "wrong_postcode", "lot", "unaddressed")


class Parts(NamedTuple):
    """A building, with the words and the postcode that are written for it."""

    building: Building
    words: list[str]  # of the address
    postcode: str  # as it is written


class Destination(NamedTuple):
    """A recipient's lines, which are empty where there is none, and what a reader should answer."""

    lines: list[str]
    truth: dict[str, str]  # keys of labels.jsonl
    parts: Parts | None = None  # for setting it in another way than `lines`


def invent_destination(phrases: Phrases, rng: random.Random, trap_share: float = 0.0) -> Destination:
    """Invent a listed address, or with the chance `trap_share` one of the `TRAPS` for a reader."""
    trap = rng.choice(TRAPS) if rng.random() < trap_share else None
    if trap == "unaddressed":
        return Destination([], {"trap": trap})
    building = phrases.building(rng)
    if trap in ("unlisted_building", "unlisted_road"):
        building = _unlisted(phrases, building, trap == "unlisted_road", rng)
    postcode = building.zone.postcode
    truth = {"postcode": postcode} | ({"trap": trap} if trap else {})
    if trap == "lot":
        words = phrases.lot_address(building, rng)
    else:
        words = phrases.road_address(building, rng)
        truth |= {"road": building.road, "number": str(building.number)}
    if trap == "wrong_postcode":
        postcode = f"{(int(postcode) + rng.choice([1, 10, rng.randint(2, 50_000)])) % 100_000:05}"
    name = phrases.recipient(rng)
    lines = block_lines(phrases, words, building, postcode, name, rng)
    return Destination(lines, truth, Parts(building, words, postcode))


def block_lines(
    phrases: Phrases, words: list[str], building: Building, postcode: str, name: str, rng: random.Random
) -> list[str]:
    """Set an address's `words` in lines, with a detail, the name and the other things that senders add."""
    cut = rng.randrange(2, len(words)) if len(words) > 3 and rng.random() < 0.25 else 0
    lines = [" ".join(part) for part in (words[:cut], words[cut:]) if part]
    if rng.random() < 0.05:
        lines = [re.sub(r"(?<![0-9]) ", "", line) for line in lines]
    if not cut and rng.random() < 0.04:  # a printer wraps where the field ends, but not inside the number
        wrap = rng.randrange(3, len(lines[0]) - len(words[-1]))
        lines = [lines[0][:wrap].strip(), lines[0][wrap:].strip()]
    detail = phrases.detail(building, rng)
    if rng.random() < 0.3:
        lines.append(detail)
    elif rng.random() < 0.5 and len(lines[-1] + detail) < 34:
        lines[-1] += rng.choice([" ", ", "]) + detail
    lines.insert(0 if rng.random() < 0.05 else len(lines), name)
    if rng.random() < 0.15:
        lines.append(rng.choice([phrases.telephone, phrases.telephone, phrases.reference])(rng))
    kind = rng.random()
    if kind < 0.85:
        old = f"{rng.randint(100, 799)}-{rng.randint(10, 950):03}"
        written = phrases.postcode(old if kind < 0.02 else postcode, rng)
        lines.insert(0 if rng.random() < 0.25 else len(lines), written)
    return lines


def _unlisted(phrases: Phrases, building: Building, new_road: bool, rng: random.Random) -> Building:
    """Invent a building that differs from a listed one by a little, and that the directory lacks."""
    district = phrases.district_of(building)
    while True:
        if new_road:
            trunk = re.sub(r"[0-9]*번?길$|[0-9]+로$", "", building.road) or building.road
            road = f"{trunk}{rng.randint(1, 99)}{rng.choice(['길', '번길'])}"
            if not {road, road.replace("번길", "길"), road[:-1] + "번길"} & set(district.roads):
                return building._replace(road=road)
        else:
            main, sub = building.number
            number = rng.choice(
                [Number(main + rng.randint(1, 40), 0), Number(main, sub + rng.randint(1, 20))]
            )
            if not district.zones_of(building.road, number):
                return building._replace(number=number)
