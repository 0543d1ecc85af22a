import pytest

from postnet.address.parsing.lattice import as_typed

HALL = "서울 중구 세종대로 110"


def parts(holder, *names):
    return tuple(getattr(holder, name, None) for name in names)


@pytest.mark.parametrize(
    ("rest", "person", "organisation", "department"),
    [
        (" 김민수 귀하", "김민수", None, None),
        ("\n박서연 교수님께", "박서연", None, None),
        ("\n피고 윤동하", "윤동하", None, None),
        ("\n이영자 씨 댁\n최지훈 앞", "최지훈", None, None),
        ("\n홍*동 010-0123-****", "홍*동", None, None),
        ("\n(주)한결물산 총무팀\n정하윤 과장 귀하", "정하윤", "(주)한결물산", "총무팀"),
        ("\n한결전자 귀중\n참조: 구매부 오세린", "오세린", "한결전자", "구매부"),
        (" 3층\n입주자 귀하", None, None, None),
        (", 3층 (태평로1가)", None, None, None),
    ],
)
def test_the_person_is_the_name_alone(interpreter, rest, person, organisation, department):
    found = interpreter.interpret(HALL + rest).addressee
    assert parts(found, "person", "organisation", "department") == (person, organisation, department)


@pytest.mark.parametrize(
    ("rest", "unit"),
    [
        (" 101동 1203호", ("101", None, "1203")),
        ("\n122-105\n김민수 귀하", ("122", None, "105")),
        (", 3층 301호 (태평로1가)", (None, "3", "301")),
        (" 한빛2차아파트 B동 402호", ("B", None, "402")),
        (" 지하 1층", (None, "B1", None)),
        (" 한빛3단지\n010-0123-4567", (None, None, None)),
    ],
)
def test_the_unit(interpreter, rest, unit):
    assert parts(interpreter.interpret(HALL + rest).unit, "building", "floor", "room") == unit


def test_a_romanised_address_names_both(interpreter):
    record = interpreter.interpret("Mr. Minsu Kim\nApt 1105, 110, Sejong-daero\nJung-gu, Seoul 04524\nKorea")
    assert (record.addressee.person, record.unit.room, record.address.detail) == (
        "Minsu Kim",
        "1105",
        "Apt 1105",
    )


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("737 Yeoksam-dong, Gangnam-gu, Seoul", "서울특별시 강남구 역삼동 737"),
        ("Yeoksam 1-dong 737-1, Gangnam-gu", "서울특별시 강남구 역삼동 737-1"),
        ("255-4 Yangsu-ri, Yangseo-myeon, Yangpyeong-gun", "경기도 양평군 양서면 양수리 255-4"),
        ("737 Yeoksam-dong, Haeundae-gu, Busan", None),
        ("Room 301, Yeoksam-dong, Gangnam-gu, Seoul", None),
    ],
)
def test_a_romanised_lot_is_answered_to_its_locality(interpreter, text, answer):
    record = interpreter.interpret(text)
    assert (record.address and str(record.address), record.depth) == (answer, answer and "locality")


def test_a_doubtful_digit_leaves_the_room_out_and_the_address_in(interpreter):
    line = as_typed(f"{HALL} 101동 1203호")[0]
    line[-5] = {"1": 0.55, "7": 0.45}
    record = interpreter.interpret_candidates([line])
    assert (record.postcode, record.unit.building, record.unit.room) == ("04524", "101", None)


@pytest.mark.parametrize("rest", ["한빛나눔요양병원 (태평로1가)", "6층 일부호", "외2필지"])
def test_what_is_typed_after_the_number_and_names_nobody_stays_in_the_detail(interpreter, rest):
    assert interpreter.interpret(f"{HALL}, {rest}").address.detail == rest
