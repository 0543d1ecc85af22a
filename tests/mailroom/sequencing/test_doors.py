"""The order within a building, and plans that name a range of 동 or a roster's places."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.errors import TableError
from postnet.mailroom.sequencing.doors import door_of
from postnet.mailroom.sequencing.plan_rows import read_plan
from postnet.mailroom.sequencing.plans import Plan
from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.results import Address, Record, RosterMatch, Unit

ESTATE = "서울 강남구 언주로30길 56"
IN_ORDER = [
    "",
    "지하 2층",
    "B101호",
    "2층 12호",
    "3층",
    "301호",
    "10F",
    "9동 101호",
    "101동 203호",
    "101-703",
    "101동 1203호 (도곡동)",
    "101동 1203-1호",
    "101동 2501",
    "102동 101호",
    "1001동 101호",
    "A동 101호",
    "b동 101호",
    "가동 101호",
    "나동 101호",
]


def written(detail):
    return Record(source="", status="accepted", address=Address(detail=detail))


@pytest.fixture
def at(interpreter):
    def at(detail="", place=None, building=ESTATE):
        row = place and RosterMatch(place=place, confidence=1.0)
        return Record(**vars(interpreter.interpret(f"{building} {detail}")), roster=row)

    return at


@pytest.fixture
def plan_of(directory, tmp_path):
    def plan_of(rows):
        (tmp_path / "plan.csv").write_text(rows, "utf-8")
        return read_plan(tmp_path / "plan.csv", directory)

    return plan_of


def test_doors_come_by_block_floor_and_room():
    assert sorted(sorted(IN_ORDER), key=lambda detail: door_of(written(detail))) == IN_ORDER


def test_the_ways_to_write_one_flat_are_one_door():
    doors = {door_of(written(one)) for one in ("101동 1203호", "101-1203", "래미안 101동 12층 1203 호")}
    assert doors == {door_of(replace(written(""), unit=Unit(building="101", room="1203", confidence=1)))}


@given(st.text("0129٣²B지하동층호F-() 가", max_size=14))
def test_any_detail_has_a_door_that_a_note_in_brackets_does_not_change(detail):
    assert door_of(written(detail)) == door_of(written(f"(역삼1동, 3호){detail}"))


def test_the_bins_bring_a_block_to_its_doors(at, postnet, tmp_path):
    with Store(tmp_path / "mail.db", create=True) as store:
        for page, room in enumerate((1203, 203, 2501, 703, 203)):
            store.add([NewPiece(Identity("", "", page), at(f"101동 {room}호"), None)])
    out = postnet("sort", "--store", store.path, "--format", "jsonl")[1]
    assert [(one["unit"]["room"], one["bins"][0]) for one in map(json.loads, out.splitlines())] == [
        ("203", 1),
        ("203", 1),
        ("703", 2),
        ("1203", 3),
        ("2501", 4),
    ]


def test_late_and_corrected_mail_joins_the_nearest_door_of_its_block(at, postnet, tmp_path):
    def bins_after(*flats):
        with Store(tmp_path / "mail.db", create=True) as store:
            store.add(NewPiece(Identity("", flat, 1), at(flat), None) for flat in flats)
        out = postnet("sort", "--store", store.path, "--keep-bins", "--format", "jsonl")[1]
        return [(one["id"], one["bins"][0]) for one in map(json.loads, out.splitlines())]

    assert bins_after("101동 901호", "101동 301호", "103동 101호") == [(2, 1), (1, 2), (3, 3)]
    late = bins_after("101동 501호", "101동 101호", "102동 101호")
    assert late == [(5, 1), (2, 1), (4, 1), (1, 2), (3, 3), (6, 0)]
    for id_, flat, bin_ in ((5, "101동 1001호", 2), (3, "103동 201호", 3), (4, "104동 101호", 0)):
        out = postnet(
            "correct", "--store", tmp_path / "mail.db", "--id", id_, f"{ESTATE} {flat}", "--format", "jsonl"
        )
        with Store(tmp_path / "mail.db") as store:
            assert (out[0], store.piece(id_).placement.bins[0]) == (0, bin_)


@pytest.mark.parametrize(
    "row",
    [
        f"{ESTATE} 101동~110동,,,",
        f"{ESTATE} 타워팰리스 101동 ~ 110동,,,",
        f"{ESTATE} 101~110동,,,",
        f"{ESTATE} 101동-110동,,,",
        f"{ESTATE} 101동 - 110동,,,",
        f"{ESTATE},101동,110동,",
        f"{ESTATE},,,101동~110동",
    ],
)
def test_a_plan_names_a_range_of_blocks(at, plan_of, row):
    plan = plan_of(f"route,address,from,to,range\nrest,{ESTATE},,,\nA,{row}\nB,{ESTATE} 105동,,,")
    routes = [plan.stop_of(at(f"{block}동 101호")).route for block in (100, 101, 105, 110, 111, 1010, "가")]
    assert routes == ["rest", "A", "B", "A", "rest", "rest", "rest"]


def test_blocks_are_walked_in_the_rows_direction_and_floors_upwards(at, plan_of):
    plan = plan_of(f"route,address\nA,{ESTATE} 라동~가동")
    flats = ["라동 101호", "나동 101호", "나동 201호", "가동 101호"]
    assert sorted(sorted(flats), key=lambda flat: plan.stop_of(at(flat))) == flats
    assert plan.stop_of(at("마동 101호")) is None


@pytest.mark.parametrize(
    ("blocks", "message"),
    [("110동~120동", "line 2 has"), ("110동~101동", "line 2 has"), ("101동~A동", "not of one series")],
)
def test_ranges_of_blocks_on_two_routes_do_not_overlap(plan_of, blocks, message):
    with pytest.raises(TableError, match=message):
        plan_of(f"route,address\nA,{ESTATE} 101동~110동\nB,{ESTATE} {blocks}")


def test_without_a_plan_mail_goes_by_place_whatever_its_address_says(at):
    places = ["본관 2층", "본관 10층", "연구동 우편함 9", "연구동 우편함 10"]
    assert sorted(sorted(places), key=lambda place: Plan().stop_of(at("", place))) == places
    elsewhere = at("3층", places[0], "서울 중구 을지로 30")
    assert Plan().stop_of(elsewhere) == Plan().stop_of(at("101동 101호", places[0]))


def test_a_plan_takes_a_place_by_its_first_words_or_by_its_block(at, plan_of):
    plan = plan_of(f"route,address,전달처\nA,,별관\nA,,본관\nB,,본관 3층\nC,{ESTATE} 101동~110동,")
    places = ["별관 1층", "본관 2층", "본관 30층", "본관 3층 총무팀", "105동 행정실", "111동 행정실"]
    stops = [plan.stop_of(at("102동 101호", place)) for place in places]
    assert ([stop.route for stop in stops], sorted(stops)) == ([*"AAABC", "site"], stops)
    with pytest.raises(TableError, match="line 3: the place 본관 is already on route A"):
        plan_of("route,place\nA,본관\nB,본관")
