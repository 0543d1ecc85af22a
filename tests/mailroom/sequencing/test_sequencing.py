import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.errors import TableError
from postnet.mailroom.sequencing.bins import sequence
from postnet.mailroom.sequencing.plan_rows import read_plan
from postnet.mailroom.sequencing.plans import Plan, Stop
from postnet.results import REJECT_BIN, Record

stops = st.builds(
    lambda route, step: Stop(route, (step,), f"route {route}"), st.integers(0, 3), st.integers(0, 40)
)


@given(st.lists(stops | st.none(), max_size=120), st.integers(3, 12))
def test_running_the_bins_through_every_pass_gives_the_delivery_order(pile, bins):
    placements = sequence(pile, bins)
    feed, rejects = list(range(len(pile))), []
    for number in range(len(placements[0].bins) if pile else 0):
        machine = [[] for _ in range(bins)]
        for piece in feed:
            machine[placements[piece].bins[number]].append(piece)
        rejects += machine.pop(REJECT_BIN)
        feed = [piece for one in machine for piece in one]
    assert [pile[piece] for piece in feed] == sorted(filter(None, pile))
    assert rejects == [piece for piece, stop in enumerate(pile) if stop is None]


@pytest.mark.parametrize(("points", "passes"), [(1, 2), (16, 2), (17, 3), (65, 4)])
def test_passes_are_added_only_when_two_cannot_hold_the_points(points, passes):
    placements = sequence([Stop(0, (step,), "A") for step in range(points)], bins=5)
    assert (len(placements[0].bins), placements[-1].sequence) == (passes, points)


@pytest.fixture
def walk(interpreter, directory, tmp_path):
    def walk(plan, addresses):
        (tmp_path / "plan.csv").write_text(plan or "", "utf-8")
        routes = read_plan(tmp_path / "plan.csv", directory) if plan else Plan()
        found = {
            text: routes.stop_of(Record(**vars(interpreter.interpret(f"서울 중구 {text}"))))
            for text in addresses
        }
        return [(found[text].route, text) for text in sorted(filter(found.get, found), key=found.get)]

    return walk


STREET = ["세종대로 110", "세종대로 39", "세종대로 40", "세종대로 67", "을지로 30", "세종대로 124"]


def test_a_plan_gives_its_routes_ranges_and_single_buildings_in_walking_order(walk):
    plan = """route,address,from,to,side
B,서울 중구 을지로,,,
A,서울 중구 세종대로,130,2,even
A,"서울특별시 중구 세종대로 110 (태평로1가)",,,
A,중구 세종대로,1.0,49.0,odd"""
    assert walk(plan, STREET) == [
        ("B", "을지로 30"),
        *(("A", f"세종대로 {number}") for number in (124, 40, 110, 39)),
    ]


def test_korean_titles_an_order_column_and_a_narrower_row_all_count(walk):
    plan = """순번,구역,도로명,시작번호,끝번호,홀/짝,담당
2,가,중구 세종대로,,,,김
1,가,중구 세종대로,130,100,짝,김"""
    assert [text[5:] for _, text in walk(plan, STREET)] == ["124", "110", "39", "40", "67"]
    with pytest.raises(TableError, match="the column '마지막' is unknown"):
        walk(plan.replace("끝번호", "마지막"), STREET)


def test_a_plan_of_postcodes_may_have_lost_their_zero(walk):
    plan = "zipcode,sort_code_1,sort_code_2,sort_code_3,sort_code_4,course_no\n4524,A1,100,01,07,9"
    assert walk(plan, STREET) == [("A1 100 01 07", "세종대로 110")]


def test_without_a_plan_a_road_goes_up_its_odd_side_and_down_its_even_one(interpreter):
    answer = interpreter.interpret("서울 중구 세종대로 110")
    records = [
        Record(**vars(answer) | {"address": type(answer.address)(road="가로", number=number)})
        for number in ("2", "11", "9-1", "9", "10")
    ]
    assert [record.address.number for record in sorted(records, key=Plan().stop_of)] == [
        "9",
        "9-1",
        "11",
        "10",
        "2",
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",서울 중구 세종대로,,,,", "the route is empty"),
        ("A,,,,,", "needs an address or a postcode"),
        ("A,,,,,100-744", "not a five-digit postcode"),
        ("B,,,,,04524", "already on route A"),
        ("A,중앙로 1,,,,", "districts have a 중앙로"),
        ("A,서울 없는구 세종대로,,,,", "no 서울 없는구"),
        ("A,서울 중구 세종대로,3월 1일,9,,", "a range is one first number"),
        ("A,서울 중구 세종대로,,9,,", "a range is one first number"),
        ("A,서울 중구 세종대로,1,9,left,", "odd, even or both"),
        ("A,서울 중구 세종대로 39 부터 99 까지,,,,", "at most one number or range"),
        ("A,서울 중구 세종대로,39-99,,,", "give a range"),
        ("A,서울 중구 세종대로 110,,,홀수,", "not on the 홀수 side"),
        ("A,,1,9,,04523", "needs a road"),
        ("B,서울 중구 을지로 30,,,,", "line 3 has some of the same addresses"),
    ],
)
def test_a_bad_row_is_named_by_its_line(walk, row, message):
    with pytest.raises(TableError, match=f"line 5: .*{message}"):
        walk(f"route,address,from,to,side,postcode\nA,,,,,04524\nA,서울 중구 을지로 30,,,,\n\n{row}", [])


@pytest.mark.parametrize("dot", ".·ㆍ・")
def test_a_plan_finds_a_road_by_any_dot(tmp_path, directory, dot):
    (tmp_path / "plan.csv").write_text(
        f"route,address\n1,서울 강북구 4{dot}19로\n2,마산합포구 3{dot}15대로\n", "utf-8"
    )
    assert [road for *_, road in read_plan(tmp_path / "plan.csv", directory).by_road] == [
        "4.19로",
        "3·15대로",
    ]


@pytest.fixture
def route_of(interpreter, directory, tmp_path):
    def route_of(plan, *texts):
        (tmp_path / "plan.csv").write_text(plan, "utf-8")
        routes = read_plan(tmp_path / "plan.csv", directory)
        stops = (routes.stop_of(Record(**vars(interpreter.interpret(text)))) for text in texts)
        return [stop and stop.route for stop in stops]

    return route_of


def test_a_rows_town_counts(route_of, directory):
    district = next(one for one in directory.districts if one.sigungu == "가평군")
    numbers = {one.zone.eupmyeon: one.number for one in district.buildings_on("경춘로")}
    texts = [f"가평군 {town} 경춘로 {numbers[town]}" for town in ("가평읍", "청평면")]
    assert route_of("route,address\nA,가평군 가평읍 경춘로", *texts) == ["A", None]
    assert route_of("route,address\nB,가평군 경춘로\nA,가평군 가평읍 경춘로", *texts) == ["A", "B"]


@pytest.mark.parametrize("narrowed", ["짝수,", ",04524"])
def test_a_row_with_a_side_or_a_postcode_wins_over_the_whole_road(route_of, narrowed):
    plan = f"route,도로명주소,side,postcode\nA,서울 중구 세종대로,,\nB,서울 중구 세종대로,{narrowed}"
    assert route_of(plan, "서울 중구 세종대로 110", "서울 중구 세종대로 39") == ["B", "A"]


def test_ranges_lots_villages_and_the_blocks_of_an_estate(route_of):
    plan = """구역,주소,범위
A,서울 중구 세종대로,1~99
B,서울 강남구 역삼동,100~199
C,서울 강남구 역삼동 150-2,
D,가평군 가평읍 읍내리,
E,서울 강남구 언주로30길 56,
F,서울 강남구 언주로30길 56 102동,
G,서울 강남구 역삼동 산 150,"""
    texts = {
        "서울 중구 세종대로 39": "A",
        "서울 중구 세종대로 110": None,
        "서울 강남구 역삼동 123": "B",
        "서울 강남구 역삼1동 150-2": "C",
        "서울 강남구 역삼동 산 150": "G",
        "서울 강남구 역삼동 200": None,
        "가평군 가평읍 읍내리 513": "D",
        "서울 강남구 언주로30길 56 101동 1203호": "E",
        "서울 강남구 언주로30길 56, 102-1203": "F",
    }
    assert route_of(plan, *texts) == list(texts.values())


@pytest.mark.parametrize("second", ["1,99", "99,1", "50,150", "99,120"])
def test_one_range_cannot_be_on_two_routes(route_of, second):
    with pytest.raises(TableError, match="line 2 has some of the same addresses"):
        route_of(f"route,address,from,to\nA,서울 중구 세종대로,1,99\nB,서울 중구 세종대로,{second}")


def test_all_bad_rows_are_reported_and_an_unknown_road_is_only_a_warning(route_of, caplog):
    with pytest.raises(TableError, match=r"(?s)line 2: .*line 4: "):
        route_of("route,address\n,서울 중구 을지로\nA,서울 중구 을지로\nA,중앙로")
    assert route_of("route,address\nA,서울 중구 없는없는로\nB,서울 중구 을지로", "서울 중구 을지로 30") == [
        "B"
    ]
    assert "line 2: the directory has no road 서울 중구 없는없는로" in caplog.text
