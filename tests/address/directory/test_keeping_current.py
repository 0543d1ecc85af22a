"""Laying newer buildings over a directory, and the table of places."""

import gzip
import json
import zipfile
from pathlib import Path

import pytest

from postnet import Interpreter
from postnet.address.directory.buildings import Directory
from postnet.address.directory.entries import Building, Number, Zone
from postnet.address.directory.packing import write_directory
from postnet.address.directory.places import Places

DATA = Path(__file__).parents[2] / "data"
OWN = """주소,우편번호,건물명
"강원특별자치도 춘천시 새싹로 12 (봉의동)",24266,새싹 타워
강원도 춘천시 중앙로 1,24299,
서울 중구 세종대로 110,4524,"""


@pytest.fixture
def base(tmp_path):
    zone = Zone("24266", "", "봉의동", "")
    buildings = [Building("강원도", "춘천시", "중앙로", Number(main), zone) for main in (1, 3)]
    write_directory(buildings, tmp_path / "base.zip", date="2021-11", credit="A sample")
    return tmp_path / "base.zip"


def build(postnet, tmp_path, table, base):
    (tmp_path / "own.csv").write_text(table, "utf-8")
    options = "--base", base, "--date", "2026-11", "--output", tmp_path / "new.zip"
    return postnet("directory", "build", tmp_path / "own.csv", *options)


def answers(path):
    texts = [
        "춘천시 새싹로 12",
        "춘천시 중앙로 1",
        "춘천시 중앙로 3",
        "서울 중구 세종대로 110",
        "춘천시 봉의동 새싹타워 3층",
    ]
    return [(one.depth, one.postcode) for one in map(Interpreter(path).interpret, texts)]


EXPECTED = [("building", postcode) for postcode in ("24266", "24299", "24266", "04524", "24266")]


def test_a_users_table_adds_and_replaces_buildings_and_keeps_the_rest(postnet, tmp_path, base):
    assert build(postnet, tmp_path, OWN, base)[0] == 0
    assert answers(tmp_path / "new.zip") == EXPECTED
    built = Directory(tmp_path / "new.zip")
    assert (built.building_count, [one.sido for one in built.districts]) == (4, ["강원도", "서울특별시"])
    out = postnet("directory", "info", tmp_path / "new.zip")[1]
    assert all(
        part in out for part in ("only part of Korea", "of 2021-11: 2 buildings", "of 2026-11: 3 buildings")
    )


def test_a_format_3_directory_opens():
    assert answers(DATA / "directory-format-3.zip") == EXPECTED


@pytest.mark.parametrize("name", ["directory-format-2.zip", "directory-format-3.zip"])
def test_a_districts_entries_pack_into_the_same_district(tmp_path, name):
    def entries(path):
        return {entry for district in Directory(path).districts for entry in district.entries()}

    write_directory(entries(DATA / name), tmp_path / "again.zip", date="", credit="")
    assert entries(tmp_path / "again.zip") == entries(DATA / name)
    assert len({type(entry) for entry in entries(DATA / name)}) > 1


def test_bad_rows_are_all_named_and_nothing_is_written(postnet, tmp_path, base):
    code, _, err = build(
        postnet,
        tmp_path,
        "주소,우편번호\n춘천시,24266\n서울 중구 세종대로 1,\n서울 없는구 가로 1,04524",
        base,
    )
    assert (code, err.count(", line "), (tmp_path / "new.zip").exists()) == (2, 3, False)


def test_outside_a_partial_directory_the_reason_says_so(base):
    reasons = [
        Interpreter(base).interpret(text).reason_code for text in ("부산 중구 광복로 1", "안녕하세요 1")
    ]
    assert reasons == ["outside_directory", "no_address"]


def test_the_table_of_places_is_built_from_the_two_wheels(postnet, tmp_path):
    legal = """과거법정동코드,리명,법정동코드,삭제일자,생성일자,시군구명,시도명,읍면동명
,,1,2023-06-11,1995-01-01,춘천시,강원도,봉의동
1,,2,,2023-06-11,춘천시,강원특별자치도,봉의동""".replace(",", "\t")
    offices = {"읍면동명": ["소양동"], "법정동코드": ["1"], "생성일자": ["20030101"], "말소일자": [None]}
    with zipfile.ZipFile(tmp_path / "legal.whl", "w") as wheel:
        for name, text in (("bjd", legal), ("bjd_changed", "")):
            wheel.writestr(f"vdutils/data/bjd/20260930/{name}.txt.gz", gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "offices.whl", "w") as wheel:
        wheel.writestr("PublicDataReader/raw/code_hdong_bdong.json", json.dumps(offices))
    wheels = tmp_path / "legal.whl", tmp_path / "offices.whl"
    assert postnet("directory", "places", *wheels[::-1], "--output", tmp_path / "places.zip")[0] == 2
    assert postnet("directory", "places", *wheels, "--output", tmp_path / "places.zip")[0] == 0
    places = Places(tmp_path / "places.zip")
    assert (places.date, places.successors(("강원도", "춘천시"))) == (
        "2026-09",
        [("강원특별자치도", "춘천시")],
    )
    assert places.of(("강원특별자치도", "춘천시")).aliases == [
        ("소양동", "", "administrative", [("봉의동", "")])
    ]
