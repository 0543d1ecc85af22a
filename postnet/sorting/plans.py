"""A sort plan: which route serves each address, and in what order (see docs/sorting.md)."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Number
from postnet.address.directory.regions import region_forms
from postnet.address.text import normalize
from postnet.errors import TableError
from postnet.results import Record
from postnet.tables import read_table

COLUMNS = {
    "route": ("route", "구역", "집배구", "노선", "코스", "sort_code_4"),
    "centre": ("centre", "집중국", "sort_code_1"),
    "office": ("office", "배달국", "sort_code_2"),
    "team": ("team", "집배팀", "sort_code_3"),
    "postcode": ("postcode", "zipcode", "우편번호"),
    "address": ("address", "주소", "road", "도로명"),
    "from": ("from", "number", "시작", "시작번호", "부터", "건물번호"),
    "to": ("to", "끝", "끝번호", "종료", "종료번호", "까지"),
    "side": ("side", "홀짝", "홀/짝", "홀짝구분"),
    "order": ("order", "sequence", "순번", "순서"),
}
_SIDES = {
    **dict.fromkeys(("", "both", "all", "전체", "모두"), (0, 1)),
    **dict.fromkeys(("odd", "홀수", "홀"), (1,)),
    **dict.fromkeys(("even", "짝수", "짝"), (0,)),
}
_NUMBER = r"([0-9]{1,5})(?:-([0-9]{1,4}))?"
_DETAIL = r"(?: ?\([^()]*\))?"
_ADDRESS = re.compile(
    rf"(?P<place>.*?(?:로|길|거리)) ?(?:지하 ?)?(?:(?P<number>{_NUMBER})(?! ?번?[가-힣]?길){_DETAIL})?"
)
_EVERY_NUMBER = Number(0), Number(1 << 16)


class Stop(NamedTuple):
    """A delivery point. Stops sort in the order of delivery."""

    route_order: int
    walk: tuple[int | str, ...]
    route: str


class _Stretch(NamedTuple):
    step: tuple[int, int]  # its order in the walk, and its line
    route: str
    district: tuple[str, str]
    postcode: str
    first: Number
    last: Number
    sides: tuple[int, ...]

    def holds(self, number: Number) -> bool:
        low, high = sorted((self.first, self.last))
        with_subs = number.main == high.main and not high.sub and low != high  # 1 to 9 includes 9-2
        return (low <= number <= high or with_subs) and number.main % 2 in self.sides


@dataclass
class Plan:
    routes: dict[str, int] = field(default_factory=dict)  # in the order of their first row
    by_postcode: dict[str, str] = field(default_factory=dict)
    by_road: dict[str, list[_Stretch]] = field(default_factory=dict)

    def stop_of(self, record: Record) -> Stop | None:
        """Where an accepted piece is delivered. With no rows at all, each postcode is a route."""
        address = record.address
        if address is None:
            return None
        number = _number(address.number or address.lot or "") or Number(0)
        stretches = [
            one
            for one in self.by_road.get(address.road or "", ())
            if (address.sido, address.sigungu or "") == one.district and one.postcode in ("", record.postcode)
        ]
        # The narrowest row counts. A building with no row of its own goes with its main number.
        held = [one for one in stretches if one.holds(number)] or [
            one for one in stretches if one.holds(Number(number.main))
        ]
        if stretch := min(
            held, key=lambda one: (abs(one.last.main - one.first.main), one.first != one.last), default=None
        ):
            way = -1 if stretch.last < stretch.first else 1
            return Stop(
                self.routes[stretch.route],
                (0, *stretch.step, way * number.main, way * number.sub),
                stretch.route,
            )
        route = self.by_postcode.get(record.postcode or "") if self.routes else record.postcode
        if route is None:
            return None
        way = 1 if number.main % 2 else -1  # up the odd side, and back down the even
        street = address.road or "~" + " ".join(filter(None, (address.eupmyeon, address.dong, address.ri)))
        walk = 1, record.postcode or "", street, -way, way * number.main, way * number.sub
        return Stop(self.routes.get(route, 0), walk, route)


def read_plan(path: Path, directory: Directory) -> Plan:
    plan, rows = Plan(), read_table(path, COLUMNS, required="route")
    _check_other_columns([row for _, row in rows], path)
    for line, row in rows:
        try:
            _add(plan, line, {name: normalize(row.get(name, "")) for name in COLUMNS}, directory)
        except ValueError as error:
            raise TableError(f"{path}, line {line}: {error}") from error
    if not plan.routes:
        raise TableError(f"{path} has no rows under its header")
    return plan


def _check_other_columns(rows: list[dict[str, str]], path: Path) -> None:
    """Beside addresses, a column of numbers or sides under an unknown title would change the walk unseen."""
    if not any(row.get("address") for row in rows):
        return
    for title in rows[0].keys() - COLUMNS.keys():
        cells = {normalize(row[title]).lower() for row in rows} - {""}
        if cells and all(cell in _SIDES or re.fullmatch(_NUMBER, cell) for cell in cells):
            raise TableError(
                f"{path}: the column {title!r} is unknown; call it from, to, side or order, or remove it"
            )


def _add(plan: Plan, line: int, row: dict[str, str], directory: Directory) -> None:
    if not row["route"]:
        raise ValueError("the route is empty")
    route = " ".join(filter(None, (row[name] for name in ("centre", "office", "team", "route"))))
    postcode = row["postcode"]
    if postcode and not re.fullmatch("[0-9]{4,5}", postcode):  # a spreadsheet drops the leading zero
        raise ValueError(f"{postcode!r} is not a five-digit postcode")
    postcode = postcode and postcode.zfill(5)
    plan.routes.setdefault(route, len(plan.routes))
    if not row["address"]:
        if not postcode:
            raise ValueError("the row needs an address or a postcode")
        if row["from"] or row["to"] or row["side"] or row["order"]:
            raise ValueError("a range, a side or an order needs a road")
        if (earlier := plan.by_postcode.setdefault(postcode, route)) != route:
            raise ValueError(f"the postcode {postcode} is already on route {earlier}")
        return

    written = _ADDRESS.fullmatch(row["address"])
    if written is None:
        raise ValueError(
            f"{row['address']!r} is not a road with at most one number; give a range in `from` and `to`"
        )
    road, district = _road(written["place"], postcode, directory)
    ends = [text for text in (written["number"] or row["from"], row["to"]) if text]
    numbers = [_number(text) if re.fullmatch(_NUMBER, text) else None for text in ends]
    if None in numbers or (row["to"] and len(ends) < 2) or (written["number"] and row["from"]):
        raise ValueError(
            f"a range is one first number and one last, such as 1 and 73-9, not {' and '.join(ends)}"
        )
    if row["side"].lower() not in _SIDES:
        raise ValueError(f"the side must be odd, even or both (홀수, 짝수 or 전체), not {row['side']!r}")
    first, *_, last = 2 * list(filter(None, numbers)) or _EVERY_NUMBER
    if not (row["order"] or "0").isdecimal():
        raise ValueError(f"the order must be a whole number, not {row['order']!r}")
    step = int(row["order"] or _EVERY_NUMBER[1].main), line
    stretch = _Stretch(
        step, route, (district.sido, district.sigungu), postcode, first, last, _SIDES[row["side"].lower()]
    )
    if first == last and not stretch.holds(first):
        raise ValueError(f"{first} is not on the {row['side']} side")
    if first == last and first.sub > first.main and not district.zones_of(road, first):
        raise ValueError(f"{road} has no building {first}; give a range in `from` and `to`")
    for other in plan.by_road.setdefault(road, []):
        if other[2:] == stretch[2:] and other.route != route:
            raise ValueError(f"line {other.step[1]} has the same addresses on route {other.route}")
    plan.by_road[road].append(stretch)


def _road(place: str, postcode: str, directory: Directory) -> tuple[str, District]:
    """The road that ends `place`, and the one district with such a road that fits the words before it."""
    words = place.replace(".", "·").split()
    for start in range(len(words)):
        road = "".join(words[start:])
        # The directory spells some roads with a full stop, and others with a raised dot.
        having = [
            (name, district)
            for name in dict.fromkeys((road, road.replace("·", ".")))
            for district in directory.districts_by_road.get(name, [])
        ]
        if not having:
            continue
        fitting = [(name, district) for name, district in having if _fits(district, words[:start], postcode)]
        if len(fitting) > 1:
            raise ValueError(
                f"{len(fitting)} districts have a {road}; write the 시군구 before it, or give a postcode"
            )
        if fitting:
            return fitting[0]
        raise ValueError(f"the directory has no {road} in {' '.join([*words[:start], postcode]).strip()}")
    raise ValueError(f"the directory has no road {place}")


def _fits(district: District, words: list[str], postcode: str) -> bool:
    names = {form for forms in region_forms(district.sido, district.sigungu) for form in forms}
    unknown = set(words) - names
    in_it = not unknown or unknown <= {name for zone in district.zones for name in zone[1:]}
    return in_it and (not postcode or any(zone.postcode == postcode for zone in district.zones))


def _number(text: str) -> Number | None:
    found = re.search(_NUMBER, text)
    return Number(int(found[1]), int(found[2] or 0)) if found else None
