"""Reads a sort plan from a user's table."""

import logging
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Number, Zone
from postnet.address.directory.regions import plain_name
from postnet.address.parsing.localities import Level
from postnet.address.parsing.names import DistrictNames, Gazetteer
from postnet.errors import TableError
from postnet.io.tables import Table, checked_rows
from postnet.io.text import escaped, normalize, postcode_of
from postnet.mailroom.sequencing.doors import BLOCK, block_rank
from postnet.mailroom.sequencing.plans import EVERY_NUMBER, NUMBER, Plan, Stop, Stretch, number_of

log = logging.getLogger(__name__)

COLUMNS = {
    "route": ("route", "구역", "집배구", "노선", "코스", "sort_code_4"),
    "centre": ("centre", "집중국", "sort_code_1"),
    "office": ("office", "배달국", "sort_code_2"),
    "team": ("team", "집배팀", "sort_code_3"),
    "postcode": ("postcode", "zipcode", "우편번호"),
    "address": ("address", "주소", "road", "도로명", "도로명주소", "road_address"),
    "lot": ("lot", "lot_address", "지번주소"),
    "place": ("place", "전달처"),
    "from": ("from", "number", "시작", "시작번호", "부터", "건물번호"),
    "to": ("to", "끝", "끝번호", "종료", "종료번호", "까지"),
    "range": ("range", "범위", "번호범위"),
    "side": ("side", "홀짝", "홀/짝", "홀짝구분"),
    "order": ("order", "sequence", "순번", "순서"),
}
_SIDES = {
    **dict.fromkeys(("", "both", "all", "전체", "모두"), (0, 1)),
    **dict.fromkeys(("odd", "홀수", "홀"), (1,)),
    **dict.fromkeys(("even", "짝수", "짝"), (0,)),
}
_RANGE = re.compile(rf"(?P<first>{NUMBER})(?: ?[~∼] ?(?P<last>{NUMBER}))?")
_BLOCKS = rf"(?P<first_block>{BLOCK})(?:(?: ?동 ?-|(?: ?동)? ?[~∼]) ?(?P<last_block>{BLOCK}))? ?동"
_NARROWING = rf"{_RANGE.pattern}|[0-9]+ ?동? ?[~∼] ?[0-9]+ ?동"
_ADDRESS = re.compile(
    r"(?P<place>.*?(?:로|길|거리|[가-힣0-9][읍면동리가]))"
    rf"(?: ?(?P<marker>지하|산)? ?(?P<numbers>{NUMBER}(?: ?[~∼] ?{NUMBER})?)"
    r"(?! ?번?[가-힣]?길|[가동])(?:번지)?"
    rf"(?:,? (?:[^ ()~∼]+ )??{_BLOCKS})?)?(?: ?\([^()]*\))?"
)


class _Place(NamedTuple):
    district: District
    road: str
    localities: frozenset[tuple[str, str]]


def read_plan(path: Path, directory: Directory) -> Plan:
    """Read a sort plan, or raise `TableError` with all its bad rows at once."""
    plan = Plan()
    _check_other_columns(path)
    place_of = cache(partial(_place, gazetteer=Gazetteer(directory)))  # many rows share a road or a 동
    checked_rows(path, COLUMNS, "route", partial(_add, plan, place_of, path))
    if not plan.routes:
        raise TableError(f"{path} has no rows under its header")
    return plan


def _check_other_columns(path: Path) -> None:
    """Refuse addresses, numbers or sides under an unknown title, which would change the walk unseen."""
    rows = [row.values for row in Table(path, COLUMNS, ["route"]) if row.values]
    has_addresses = any(row.get("address") or row.get("lot") for row in rows)
    for title in {title for row in rows for title in row} - COLUMNS.keys():
        cells = {normalize(row.get(title, "")).lower() for row in rows} - {""}
        narrows = has_addresses and all(cell in _SIDES or re.fullmatch(_NARROWING, cell) for cell in cells)
        places = not has_addresses and all(
            re.search(r"[시군구] .*[로길]( ?[0-9-]+)?$", cell) for cell in cells
        )
        if cells and (narrows or places):
            known = "address" if places else "from, to, range, side or order"
            raise TableError(f"{path}: the column {title!r} is unknown; call it {known}, or remove it")


def _add(
    plan: Plan, place_of: Callable[[str, str], _Place | None], path: Path, line: int, cells: dict[str, str]
) -> None:
    row = {name: normalize(cells.get(name, "")) for name in COLUMNS}
    if not row["route"]:
        raise ValueError("the route is empty")
    route = " ".join(filter(None, (row[name] for name in ("centre", "office", "team", "route"))))
    postcode, text = postcode_of(row["postcode"]), row["address"] or row["lot"]
    plan.routes.setdefault(route, len(plan.routes))
    if not (row["order"] or "0").isdecimal():
        raise ValueError(f"the order must be a whole number, not {row['order']!r}")
    step = int(row["order"] or EVERY_NUMBER[1].main), line
    if row["place"] and not (text or postcode):
        stop = Stop(plan.routes[route], (0, *step), route)
        if (other_route := plan.by_place.setdefault(row["place"], stop).route) != route:
            raise ValueError(f"the place {row['place']} is already on route {other_route}")
        return
    if not text:
        if not postcode:
            raise ValueError("the row needs an address or a postcode, or a place of the roster")
        if any(row[name] for name in ("from", "to", "range", "side", "order")):
            raise ValueError("a range, a side or an order needs a road")
        if (earlier := plan.by_postcode.setdefault(postcode, route)) != route:
            raise ValueError(f"the postcode {postcode} is already on route {earlier}")
        return

    written = _ADDRESS.fullmatch(text)
    if written is None:
        raise ValueError(f"{text!r} is not a road or a locality with at most one number or range")
    blocks, row = _blocks(written, row)
    first, last = _ends(written["numbers"], row)
    if row["side"].lower() not in _SIDES:
        raise ValueError(f"the side must be odd, even or both (홀수, 짝수 or 전체), not {row['side']!r}")
    sides, place = _SIDES[row["side"].lower()], place_of(written["place"], postcode)
    if place is None or (place.road and not place.district.has_road(place.road)):
        log.warning(
            "%s, line %d: the directory has no road %s, so no mail will take this row",
            path,
            line,
            escaped(written["place"]),
        )
    if place is None:
        return
    district, road, localities = place
    region, mountain = (district.sido, district.sigungu), written["marker"] == "산"
    stretch = Stretch(step, route, region, road, localities, postcode, first, last, sides, mountain, blocks)
    if first == last and not stretch.holds(first):
        raise ValueError(f"{first} is not on the {row['side']} side")
    if (
        first == last
        and first.sub > first.main
        and district.has_road(road)
        and not district.zones_of(road, first)
    ):
        raise ValueError(f"{road} has no building {first}; give a range in `from` and `to`")
    others = plan.by_road[*region, road]
    if other := next(filter(stretch.conflicts_with, others.near(first, last)), None):
        raise ValueError(f"line {other.step[1]} has some of the same addresses on route {other.route}")
    others.add(stretch)


def _blocks(written: re.Match[str], row: dict[str, str]) -> tuple[tuple[int, ...], dict[str, str]]:
    """Return the ranks of the row's first and last 동, and the row without the cells that named them."""
    cells = "~".join(filter(None, (row["from"], row["to"], row["range"])))
    if written["numbers"] and not written["first_block"] and (in_cells := re.fullmatch(_BLOCKS, cells)):
        written, row = in_cells, row | dict.fromkeys(("from", "to", "range"), "")
    if not (first := written["first_block"]):
        return (), row
    last = written["last_block"] or first
    if (first.isdecimal(), first.isascii()) != (last.isdecimal(), last.isascii()):
        raise ValueError(f"{first}동 and {last}동 are not of one series")
    return (block_rank(first), block_rank(last)), row


def _ends(in_address: str | None, row: dict[str, str]) -> tuple[Number, Number]:
    # Pandas writes 2400.0 in a column with gaps, and a spreadsheet may write 2,400.
    ends = (re.sub(r"\.0$|(?<=[0-9]),(?=[0-9]{3}$)", "", row[end]) for end in ("from", "to"))
    by_columns = "~".join(ends).removesuffix("~")
    given = [text for text in (in_address, by_columns, row["range"]) if text and text not in _SIDES]
    if in_address and row["to"] and not row["from"]:
        given = [in_address + by_columns, *given[2:]]
    if not given:
        return EVERY_NUMBER
    found = _RANGE.fullmatch(given[0]) if len(given) == 1 else None
    first, last = (found and number_of(found[end] or found["first"]) for end in ("first", "last"))
    if not (first and last):
        raise ValueError(
            f"a range is one first number and one last, such as 1~73-9, not {' and '.join(given)}"
        )
    return first, last


def _place(text: str, postcode: str, gazetteer: Gazetteer) -> _Place | None:
    """Find the one district that fits the words, with the road that ends them. An unknown road gives None."""
    words, directory = text.split(), gazetteer.directory
    for start in range(len(words)):
        joined = "".join(words[start:])
        # The directory spells some roads with a full stop, and others with a raised dot.
        spellings = dict.fromkeys((joined.replace(".", "·"), joined.replace("·", ".")))
        having = [(one, road) for road in spellings for one in directory.districts_by_road.get(road, [])]
        if places := _fitting(having, words[:start], postcode, gazetteer):
            return _only(places, f"have a {joined}")
    is_road = bool(re.search("(로|길|거리)$", text))
    start = max(0, len(words) - 1 - words[-1][0].isdecimal()) if is_road else len(words)
    named = (one for word in words[:start] for one in gazetteer.named_by.get(word, []))
    districts = dict.fromkeys([*named, *directory.districts_with_postcode(postcode)])
    if is_road and not (districts or start):
        return None
    if places := _fitting(
        [(one, "".join(words[start:])) for one in districts], words[:start], postcode, gazetteer
    ):
        return places[0] if is_road else _only(places, "fit it")
    raise ValueError(f"the directory has no {' '.join([*words[:start], postcode]).strip()}")


def _fitting(
    having: list[tuple[District, str]], words: list[str], postcode: str, gazetteer: Gazetteer
) -> list[_Place]:
    places = []
    for district, road in having:
        zones = _zones(gazetteer.names_of[district], words)
        if zones is None or (
            postcode and district not in gazetteer.directory.districts_with_postcode(postcode)
        ):
            continue
        villages = any(
            gazetteer.names_of[district].zones_named(Level.VILLAGE, word)
            for word in words
            if word[-1] == "리"
        )
        localities = frozenset((zone.eupmyeon or zone.dong, plain_name(zone.ri) * villages) for zone in zones)
        if road or localities:
            places.append(_Place(district, road, localities))
    return places


def _zones(names: DistrictNames, words: list[str]) -> set[Zone] | None:
    """Find the zones of any localities among `words`, or None if a word names nothing in the district."""
    regions, zones = {form for forms in names.regions for form in forms}, None
    for word in (word for word in words if word not in regions):
        named = set(names.zones_named(Level.TOWN, word) or names.zones_named(Level.VILLAGE, word))
        if not (zones := named if zones is None else zones & named):
            return None
    return zones or set()


def _only(places: list[_Place], what: str) -> _Place:
    if len(places) > 1:
        raise ValueError(f"{len(places)} districts {what}; write the 시군구 before it, or give a postcode")
    return places[0]
