"""Reads the building or lot number that follows a name."""

import math
import re
from typing import NamedTuple

from postnet.address.directory.entries import Number
from postnet.address.parsing.lattice import MAX_COST, Lattice, Slot

BUDGET = 9.0  # nats
BEAM, MAX_READINGS = 40, 12
STRAY_SPACE = 3.5  # `73 9` for `73-9`, or for `739`
LOOSE_DIGITS = 5.0  # stopping at the 73 of `73 9`, where nothing says what the 9 is
TILDE = 1.5  # `110~120` is more often a range than a sub-number
GLUED_WORD = 1.0  # `218한빛빌딩`
GLUED_LETTER = 4.0  # taking the last digit of `40` for an O

_HYPHENS = "-의~ㅡ_ー"  # as it is spoken, or typed on a Korean keyboard
_NUMBER = re.compile(r"0{0,3}([1-9][0-9]{0,4})(?:-([0-9]{1,4}))?")
# Registers pad both parts with zeros to four digits.
_PARTIAL = re.compile(r"0[0-9]{0,3}|([1-9][0-9]{0,4}|0[0-9]{3})(-[0-9]{0,4})?")
# 135-080 is an old postcode, and 1588-1234 a telephone number.
_OTHER_DIGITS = re.compile(r"^0[0-9]{1,2}\b|-0[0-9]{2}$|^1[568](([0-9])\2|6[018]|70)-[1-9][0-9]{3}$")
_SPOKEN_DASH = re.compile(r" ?다시 ?[0-9]")
_LEAD_IN = re.compile(
    r"(?P<note> ?\([가-힣][가-힣0-9.·]*[동리가]\))?[\s,.]*(?P<marker>(지하|산)\s?)?(?=\s?[0-9])"
)
# What shows that the digits before it were a floor, a flat, or part of a name.
_UNIT = re.compile(
    r"층|번(?!지)\s?[0-9가-힣]|F(?![A-Za-z])|(?!번)[가-힣](?![가-힣])"
    r"| ?(층|[호동]|번?[가-힣]?길|번?로)(?![가-힣])| 가 ?[0-9]"
    r"|[가-힣]{0,3}[길로]\s?[0-9]|주년|호[선점관실]|단지|[,.·][0-9]+동 ?[0-9]+(?![0-9]| ?호)|가[0-9]+동"
)
_DETAIL = re.compile(r"[1-9][0-9]{2}-[0-9]{3,4}(?![0-9])|[1-9][0-9]{0,3}[층동호F]")
_NUMBER_AND_BLOCK = re.compile(r" ?([0-9]+-[0-9]{4,}|[0-9]{5,})동")
_SUB_NUMBER = re.compile(rf"\s?([{_HYPHENS}]+|다시)\s?[0-9]")
_LOT_SUB = re.compile(
    r" ?번지[ 의-]{0,2}([0-9]{1,2})( ?호|(?=$|[\n,(]| [^0-9층동F]))"
)  # three digits are a flat
# The 5A of 54, but not 5APT or 5A동.
_MISREAD_DIGIT = re.compile(r"([A-Za-z&%?!@#*+]{1,2}|[OoIl]+)(?![A-Za-z동])")
_FLOORS = re.compile(r"\s([0-9]{1,4})([,~.·] ?)([0-9]{1,4})(?:[,~.·] ?[0-9]{1,4})* ?[층호F]")
_FLAT = re.compile(r"[0-9]+-[0-9]{1,2}[01][0-9]")
_BARE = r"[0-9]{1,4}(-[0-9]{1,3})?(?![0-9-]| ?[층동호F]|[가-힣]| [0-9] )"  # digits of which nothing says more
_SECOND_NUMBER = re.compile(rf"(?!{_FLOORS.pattern})[\s,]+{_BARE}")
# Digits that are plainly something else: a floor or a block, a flat, a postcode or a telephone number.
_EXPLAINED = (
    r"[0-9]+([,~.·][0-9]+)* ?([층동호차F]|단지)|([0-9]?[01])?[0-9]-([0-9]{4}|[0-9][01][0-9])"
    r"|[0-9]{5}|0[0-9]{1,2}[-.)] ?[0-9]{3,4}[-. ]?[0-9*]{4}"
)
# What stands next to a number with no part of its own to play, and so may be the rest of it.
_LOOSE = re.compile(
    r"\s[0-9]{1,2}(-[0-9]{1,2})?($|[\n,(]| \()"  # 73 9
    r"| [0-9]{1,2}(-[0-9]{1,2})? ((?!박스|세트|단지|번지)[가-힣]{2}|[0-9]{3}[0-9동호-])"  # 73 9 한빛빌딩
    rf"|([^\s\w(\[]{{1,3}}|[A-Za-z])(?!{_EXPLAINED})[0-9]"  # 73/9, 1,436 and 1O1
    rf"| ?[{_HYPHENS}]($|[\n,])|-?[|ㄱ-ㅣ](?![동호])"
    r"| ?- ?(?![A-Za-z][0-9]*[동호층]|B[0-9]+[호층F])"  # 1436-l8, but not 110-B동
    r"[A-Za-z|!?][0-9A-Za-z]?(?![A-Za-z]|(?!번지)[가-힣])"
)
# The 나닐 31 of 마장로35나닐 31.
_BROKEN_BRANCH = re.compile(rf"(?!번지)([가-힣ㄱ-ㅣ]{{1,3}}길?|번[OoIl]+길) ?{_BARE}")


class NumberReading(NamedTuple):
    """One number that a run of slots may spell, with its cost in nats."""

    number: Number
    marker: str  # 지하 or 산 before it, or empty
    start: int
    end: int
    cost: float
    lead: int = 0  # slots before `start` that go with it: its marker, a #, or a 동 in brackets
    slip: float = 0.0  # as a name's


def read_numbers(lattice: Lattice, start: int, end: int | None = None) -> list[NumberReading]:
    """List the numbers that can be read at slot `start`, cheapest first.

    Where the caller knows the slot before which the number stops, it gives that as `end`.
    """
    marker, lead = "", 0
    if (lead_in := _LEAD_IN.match(lattice.text_from(start))) and lead_in[0].strip():
        marker = (lead_in["marker"] or "").strip()
        first = lattice.slot_at(lattice.end_offset(start) + lead_in.end())
        start, lead = first, first - start if lead_in["note"] else len(marker)

    readings: dict[Number, NumberReading] = {}
    beam = {"": 0.0}
    for position in range(start, len(lattice.slots) if end is None else end):
        slot = lattice.slots[position]
        if slot.best in ("다", "시") and _SPOKEN_DASH.match(
            lattice.text_from(position - (slot.best == "시"))
        ):
            slot = slot._replace(
                costs={"-": 0.0} if slot.best == "다" else {}, drop=MAX_COST * (slot.best == "다")
            )
        grown: dict[str, float] = {}
        for digits, cost in beam.items():
            for longer, step in _extensions(digits, slot):
                if cost + step <= grown.get(digits + longer, BUDGET):
                    grown[digits + longer] = cost + step
        beam = dict(sorted(grown.items(), key=lambda item: item[1])[:BEAM])
        if not beam:
            break
        ending = _ending_cost(lattice, position + 1) if end is None else MAX_COST * (position + 1 < end)
        for digits, cost in beam.items():
            cost += ending
            if (
                end is None
                and _FLAT.fullmatch(digits)
                and _SECOND_NUMBER.match(lattice.text_from(position + 1))
            ):
                cost += LOOSE_DIGITS  # a flat may stand before the number
            if (whole := _NUMBER.fullmatch(digits)) and cost <= BUDGET and not _OTHER_DIGITS.search(digits):
                number = Number(int(whole[1]), int(whole[2] or 0))
                if number not in readings or cost < readings[number].cost:
                    readings[number] = NumberReading(number, marker, start, position + 1, cost, lead)
    return sorted(readings.values(), key=lambda reading: reading.cost)[:MAX_READINGS]


def must_hold_number(text: str) -> bool:
    """Tell whether a text starts with more digits than a 동 has, as `13-1104동` does."""
    return bool(_NUMBER_AND_BLOCK.match(text))


def with_lot_sub(lattice: Lattice, lot: NumberReading) -> NumberReading:
    """Add the sub-number that follows a lot's 번지: `255번지 4호` is the lot 255-4."""
    sub = None if lot.number.sub else _LOT_SUB.match(lattice.text_from(lot.end))
    if sub is None:
        return lot
    end = lattice.slot_at(lattice.end_offset(lot.end) + sub.end())
    return lot._replace(number=Number(lot.number.main, int(sub[1])), end=end)


def _extensions(digits: str, slot: Slot) -> list[tuple[str, float]]:
    """List what the slot can add to `digits`, and at what cost."""
    steps = [("", slot.drop)]
    for written, cost in slot.costs.items():
        character = "-" if written in _HYPHENS else written
        if character == "-" == digits[-1:]:  # typed twice
            steps.append(("", cost))
        if not _PARTIAL.fullmatch(digits + character):
            continue
        cost = slot.digit_cost(written) if written.isdecimal() else cost + TILDE * (written == "~")
        if character == "-" or not digits[-1:].isdecimal():
            steps.append((character, cost))
        elif not slot.starts_line:
            steps.append((character, cost + min(-math.log(1 - slot.gap), STRAY_SPACE)))
            if "-" not in digits and slot.gap > 0.5:
                steps.append(("-" + character, cost + STRAY_SPACE))
    return steps


def _lists_floors(text: str) -> bool:
    """Tell whether a text lists floors, as `1,2층` and `2, 3층` do. In `9, 3층` the 9 is no floor."""
    floors = _FLOORS.match(text)
    return bool(floors and (floors[2] != ", " or 0 < int(floors[3]) - int(floors[1]) <= 2))


def _ending_cost(lattice: Lattice, end: int) -> float:
    """Return the cost of the number stopping before slot `end`."""
    rest = lattice.text_from(end)
    following = next((slot for slot in lattice.slots[end:] if slot.best), None)
    if following is None:
        return 0.0
    rivals = (
        cost + GLUED_LETTER * written.isalpha()
        for written, cost in following.costs.items()
        if written not in "0123456789" + _HYPHENS
    )
    otherwise = min(rivals, default=MAX_COST)
    if _SUB_NUMBER.match(rest):
        return MAX_COST if _SPOKEN_DASH.match(rest) else otherwise
    if _UNIT.match(rest):
        return MAX_COST
    if rest[0].isdecimal():  # a space was lost, or the digit is something else
        return min(otherwise, -math.log(following.gap) + (0.0 if _DETAIL.match(rest) else LOOSE_DIGITS))
    if _lists_floors(rest):
        return -math.log(following.gap)
    if _LOOSE.match(rest) or _MISREAD_DIGIT.match(rest) or _BROKEN_BRANCH.match(rest):
        return LOOSE_DIGITS
    if re.match(r" [0-9]", rest):
        return -math.log(following.gap)
    return GLUED_WORD if rest[0].isalpha() and not rest.startswith("번") else 0.0
