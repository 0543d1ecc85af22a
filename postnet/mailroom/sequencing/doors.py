"""Where within a building a piece goes: a roster's place, or else its 동, floor and 호."""

import re
from typing import NamedTuple

from postnet.results import Record

BLOCK = r"[0-9]{1,4}|[A-Z가-하]"  # the 101 of 101동
NO_FLOOR = -1000  # below any basement, since such mail is left at the entrance
ROOMS_ON_A_FLOOR = 100  # 1203호 is on the twelfth

_LETTERED = 100_000  # past any numbered 동
_BLOCK = re.compile(
    r"(?<![0-9A-Z가-힣])([A-Z가-하])동|(?<![0-9])([0-9]{1,4})(?:-[0-9]{1,2})? ?동|^([0-9]{3})-[0-9]{3,4}\b"
)
_FLOOR = re.compile(r"(?<![0-9])(B?[0-9]{1,3}) ?(?:층|F\b)")
_ROOM = re.compile(r"(?:^[0-9]{3}-|동 ?)(B?[0-9]{3,4})\b(?!-)|(?<![0-9])(B?[0-9]{1,5}(?:-[0-9]{1,2})?) ?호")
_LEADING_NUMBER = re.compile("(B?)[A-Z]?([0-9]+)")


class Door(NamedTuple):
    """The last part of a delivery point. Doors sort in the order of delivery."""

    block: int = 0  # the rank of its 동, or 0
    place: str = ""  # the roster's, as a sorting key
    flat: tuple[int, str] = (NO_FLOOR, "")  # the floor, and the room as a sorting key


def door_of(record: Record) -> Door:
    """Find a piece's door. A roster's place counts before what the sender wrote."""
    if record.roster:
        return Door(block_rank(_block_in(record.roster.place)), in_natural_order(record.roster.place))
    unit, written = record.unit, record.address and record.address.detail
    detail = re.sub("지하 ?", "B", re.sub(r"\(.*?\)", "", written or "").strip().upper())
    floor = (unit and unit.floor) or _first_group(_FLOOR, detail)
    room = (unit and unit.room) or _first_group(_ROOM, detail)
    block = (unit and unit.building) or _block_in(detail)
    return Door(block_rank(block), flat=(_level(floor, room), in_natural_order(room)))


def block_rank(block: str) -> int:
    """Number the 동 of an estate in their order: none, 1 to 9999, A to Z, and 가 to 하."""
    if not block:
        return 0
    if block.isdecimal():
        return 1 + int(block)
    return _LETTERED + 100 * ord(block[0]) + (int(block[1:]) if block[1:].isdecimal() else 0)


def in_natural_order(text: str) -> str:
    """Make a sorting key by which 901호 comes before 1001호. Different texts get different keys."""
    return text and re.sub("[0-9]+", lambda number: number[0].zfill(8), text) + f"\0{text}"


def _block_in(text: str) -> str:
    return _first_group(_BLOCK, re.sub(r"\(.*?\)", "", text))


def _first_group(pattern: re.Pattern[str], text: str) -> str:
    return next(filter(None, found.groups())) if (found := pattern.search(text)) else ""


def _level(floor: str, room: str) -> int:
    """Work out the floor. It is seldom written, but a room's number starts with it."""
    if not (found := _LEADING_NUMBER.match(floor or room)):
        return NO_FLOOR
    level = int(found[2]) if floor else int(found[2]) // ROOMS_ON_A_FLOOR
    return -max(1, level) if found[1] else level
