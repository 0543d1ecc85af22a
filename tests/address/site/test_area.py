import pickle

import pytest

from postnet.address.parsing.lattice import as_typed
from postnet.address.search.judge import Judge, answers_in
from postnet.address.site.area import Area
from postnet.cli.site import site_of
from postnet.errors import SettingError, TableError


@pytest.fixture(scope="module")
def judge():
    return Judge()


def answer(judge, text):
    return answers_in(judge.interpret(as_typed(text), "").record)[0]


@pytest.mark.parametrize(
    ("area", "inside", "outside"),
    [
        ("08826", "서울 관악구 관악로 1", "서울 관악구 관악로 145"),
        ("08", "서울 관악구 관악로 145", "서울 중구 세종대로 110"),
        ("경기 성남시", "경기 성남시 분당구 불정로 6", "경기 수원시 팔달구 효원로 1"),
        ("서울", "서울 중구 세종대로 110", "대전 유성구 가정로 218"),
        ("세종", "세종 한누리대로 2130", "대전 유성구 가정로 218"),
        ("서울 관악구 봉천동", "서울 관악구 관악로 145", "서울 중구 세종대로 110"),
        ("서울 관악구 관악로 1", "서울 관악구 신림동 산 56-1", "서울 관악구 관악로 145"),
    ],
)
def test_each_kind_of_area(judge, area, inside, outside):
    own = Area([area], judge)
    assert own.holds(answer(judge, inside)) and not own.holds(answer(judge, outside))


def test_a_buildings_name_follows_its_address(judge):
    (premises,) = Area(["서울 관악구 관악로 1 (신림동, 서울대학교)"], judge).premises
    assert (premises.answer.postcode, premises.names) == ("08826", ("서울대학교",))


@pytest.mark.parametrize("text", ["", "999", "123456", "중구", "서울 성남시", "서울 관악구 관악로", "Paris"])
def test_an_area_that_names_no_one_place_is_refused(judge, text):
    with pytest.raises(SettingError, match="the area"):
        Area([text], judge)


def test_a_plan_stands_for_an_area_also_in_a_worker(judge, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("route,address\n1,서울 관악구 관악로 1~99\n", "utf-8")
    area = pickle.loads(pickle.dumps(site_of([str(plan)], None, None))).area
    assert area.holds(answer(judge, "서울 관악구 관악로 1"))
    assert not area.holds(answer(judge, "서울 관악구 관악로 145"))
    with pytest.raises(TableError, match="cannot open"):
        site_of([str(tmp_path / "lost.csv")], None, None)


def test_a_plan_holds_every_block_of_an_estate_and_needs_an_address(judge, tmp_path):
    (plan := tmp_path / "plan.csv").write_text(
        "route,address\n1,서울 강남구 언주로30길 56 101동~110동\n", "utf-8"
    )
    area = site_of([str(plan)], None, None).area
    inside = ["서울 강남구 언주로30길 56", "서울 강남구 언주로30길 56 111동 101호", "서울 강남구 도곡동 467"]
    assert all(area.holds(answer(judge, text)) for text in inside)
    assert not any(
        area.holds(answer(judge, text)) for text in ("서울 강남구 언주로30길 57", "서울 중구 태평로1가 31")
    )
    plan.write_text("route,place\n1,본관\n", "utf-8")
    with pytest.raises(SettingError, match="cannot stand for an area"):
        site_of([str(plan)], None, None)
