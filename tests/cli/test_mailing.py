"""A checked list is ready to mail."""

import csv
import io
import json
import pickle
from datetime import datetime

import pytest
from openpyxl import Workbook, load_workbook
from PIL import Image

from postnet.cli.columns import Columns, Row
from postnet.pipeline.rounds import build_pipeline
from postnet.results import AddressRecord

CITY_HALL, INSTITUTE, TOWER = "서울 중구 세종대로 110", "대전 유성구 가정로 218", "서울 강남구 언주로30길 56"
LOT = "서울 강남구 역삼동 737"


@pytest.fixture
def cells_of(interpreter):
    def cells_of(*texts):
        columns = Columns(AddressRecord)
        rows = (
            columns.cells(Row(interpreter.interpret(text)), number) for number, text in enumerate(texts, 2)
        )
        return [dict(zip(columns.names, row, strict=True)) for row in rows]

    return cells_of


@pytest.mark.parametrize(
    ("written", "full", "is_changed"),
    [
        (CITY_HALL, "서울특별시 중구 세종대로 110 (태평로1가)", False),
        ("(04524) 서울시 세종대로110", "서울특별시 중구 세종대로 110 (태평로1가)", False),
        (f"{CITY_HALL}, 3층 (명동)", "서울특별시 중구 세종대로 110, 3층 (태평로1가)", True),
        (
            "서울 강남구 언주로 30길 56, 101동 1203호 (도곡동, 타워팰리스)",
            "서울특별시 강남구 언주로30길 56, 101동 1203호 (도곡동, 타워팰리스)",
            False,
        ),
        ("강원도 강릉시 주문진읍 연주로 448-5", "강원특별자치도 강릉시 주문진읍 연주로 448-5", True),
        ("강원특별자치도 강릉시 연주로 448-5", "강원특별자치도 강릉시 주문진읍 연주로 448-5", False),
        ("인천 서구 길주로 91 (석남동)", "인천광역시 서해구 길주로 91 (석남동)", True),
        ("218, Gajeong-ro, Yuseong-gu, Daejeon", "대전광역시 유성구 가정로 218 (가정동)", True),
        (LOT, "서울특별시 강남구 역삼동 737", False),
    ],
)
def test_the_whole_address_in_todays_names_and_the_official_form(cells_of, written, full, is_changed):
    row, again = cells_of(written, full)
    assert (row["full_address"], row["address_changed"]) == (full, is_changed)
    assert (again["full_address"], again["address_changed"], again["duplicate_of"]) == (full, False, 2)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("101동 1203호", "101-1203", True),
        ("101동 1203호", "타워팰리스 101동 1203호 (도곡동)", True),
        ("301호", "가나빌라 제301호", True),
        ("101동 1203호", "101동 1204호", False),
        ("101동 1203호", "102동 1203호", False),
        ("101동 1203호", "상가 101동 1203호", False),
        ("101동 1203호", "", False),
        ("101동", "101호", False),
        ("가동 101호", "나동 101호", False),
        ("A동 101호", "B동 101호", False),
        ("본관 3층", "별관 3층", False),
        ("지하 1층", "1층", False),
        ("(101동 203호)", "(101동 204호)", False),
        ("(도곡동, 203호)", "(도곡동, 204호)", False),
    ],
)
def test_a_duplicate_has_the_same_building_and_flat(cells_of, one, other, is_same):
    rows = cells_of(f"{TOWER}, {one}", f"{CITY_HALL}, {one}", f"서울특별시 강남구 언주로 30길 56 {other}")
    assert [row["status"] for row in rows] == ["accepted"] * 3
    assert [row["duplicate_of"] for row in rows] == [None, None, 2 if is_same else None]


def test_guesses_changed_postcodes_and_the_least_depth(postnet, tmp_path):
    rows = [(CITY_HALL, "4524"), (CITY_HALL, "100-744"), ("", ""), (INSTITUTE, "06236"), (LOT, "-")]
    (tmp_path / "a.csv").write_text("주소,우편번호\n" + "".join(f"{a},{b}\n" for a, b in rows), "utf-8")
    given = "address", "--file", tmp_path / "a.csv", "--column", "주소", "--postcode-column", "우편번호"
    assert "2 building, 0 road, 1 locality, 0 postcode" in postnet(*given, "--min-depth", "locality")[2]
    code, out, err = postnet(*given, "--keep-columns", "--min-depth", "building")
    names = "reason_code", "guess_address", "guess_postcode", "postcode_changed", "duplicate_of"
    assert [[row[name] for name in names] for row in csv.DictReader(io.StringIO(out))] == [
        ["", "", "", "False", ""],
        ["", "", "", "True", "2"],
        ["", "", "", "", ""],
        ["postcode_conflict", "대전광역시 유성구 가정로 218 (가정동)", "34129", "", ""],
        ["not_deep_enough", "서울특별시 강남구 역삼동 737", "", "", ""],
    ]
    assert (code, "2 accepted, 2 for review" in err) == (0, True)


def test_a_shallow_piece_is_stored_for_review(postnet, new_page, letter, tmp_path):
    page = new_page()
    page.lines([LOT, "홍길동 귀하", "06236"], 900, 520)
    Image.fromarray(page.grey()[0].numpy()).save(tmp_path / "a.png")
    letter.save(tmp_path / "b.png")
    given = "read", tmp_path / "a.png", tmp_path / "b.png", "--format", "jsonl", "--store", tmp_path / "m.db"
    for out in (postnet(*given, "--min-depth", "road")[1], postnet(*given)[1]):
        shallow, deep = map(json.loads, out.splitlines())
        assert (shallow["reason_code"], shallow["address"], deep["depth"]) == (
            "not_deep_enough",
            None,
            "building",
        )
        assert [guess["depth"] for guess in shallow["alternatives"]] == ["locality"]


def test_a_spawned_worker_knows_the_least_depth():
    pipeline = build_pipeline("default", None, None, None, "cpu", min_depth="road")
    assert pickle.loads(pickle.dumps(pipeline)).min_depth == "road"


def test_a_workbooks_cells_keep_their_types_formats_and_places(postnet, tmp_path):
    book = Workbook()
    header = ["주소", "가입일", "비율", "전화", "동의", "글", "오류"]
    member = [CITY_HALL, datetime(2026, 3, 1), -0.15, 1012345678, True, "=1+1", "#N/A"]
    for row in (["발송 명단", datetime(2026, 4, 1)], [], header, member, [], [CITY_HALL, None, 0]):
        book.active.append(row)
    for name, number_format in {"B4": "mm-dd-yy", "C4": "0%", "D4": "000-0000-0000"}.items():
        book.active[name].number_format = number_format
    book.active["F4"].data_type = "s"
    book.save(tmp_path / "in.xlsx")
    given = "address", "--file", tmp_path / "in.xlsx", "--column", "주소", "--keep-columns"
    assert postnet(*given, "--output", tmp_path / "out.xlsx")[0] == 0
    before, after = (load_workbook(tmp_path / name).active for name in ("in.xlsx", "out.xlsx"))
    for cell in (cell for row in before.iter_rows() for cell in row):
        kept = after[cell.coordinate]
        assert (kept.value, kept.data_type, kept.number_format) == (
            cell.value,
            cell.data_type,
            cell.number_format,
        )
    assert [row[-1] for row in after.values] == [None, None, "duplicate_of", None, None, 4]
    first = list(csv.reader(io.StringIO(postnet(*given)[1])))[1]
    assert first[:7] == [CITY_HALL, "2026-03-01", "-15%", "010-1234-5678", "TRUE", "'=1+1", "#N/A"]
