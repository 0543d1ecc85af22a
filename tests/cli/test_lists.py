"""`postnet address --file`."""

import csv
import io
import json

import pytest
from openpyxl import Workbook, load_workbook

CITY_HALL, INSTITUTE = "서울 중구 세종대로 110", "대전 유성구 가정로 218"


@pytest.fixture
def check(postnet, tmp_path):
    def check(text, *options):
        (tmp_path / "list.csv").write_text(text, "utf-8")
        code, out, _ = postnet("address", "--file", tmp_path / "list.csv", "--column", "주소", *options)
        rows = map(json.loads, out.splitlines()) if "jsonl" in options else csv.reader(io.StringIO(out))
        return code, list(rows)

    return check


def answers(rows):
    return [row["postcode"] or row["reason_code"] for row in rows]


def test_kept_columns_come_first_untouched_and_every_row_stays_in_place(check):
    text = f"명단\n번호,주 소,status\n007,{CITY_HALL},-5\n\n,,\n008,{INSTITUTE},=1+1\n009,,\n\n"
    code, (header, *rows) = check(text, "--keep-columns")
    assert (code, header[:5]) == (0, ["번호", "주 소", "status", "source", "postnet_status"])
    assert [(row[0], row[2], row[header.index("postcode")]) for row in rows] == [
        ("007", "-5", "04524"),
        ("", "", ""),
        ("", "", ""),
        ("008", "'=1+1", "34129"),
        ("009", "", ""),
        ("", "", ""),
    ]


def test_a_postcode_column_is_checked(check):
    rows = "".join(
        f"{CITY_HALL},{postcode}\n" for postcode in ("04524", "4524", "", "100-744", "34129", "서울")
    )
    code, rows = check("주소,우편번호\n" + rows, "--postcode-column", "우편번호", "--format", "jsonl")
    assert (code, answers(rows)) == (1, ["04524"] * 4 + ["postcode_conflict", "bad_row"])
    assert {row["source"] for row in rows} == {CITY_HALL}


def test_an_address_in_several_columns(check):
    _, rows = check("상세,주소\n110 3층,서울 중구 세종대로\n", "--column", "상세", "--format", "jsonl")
    assert (rows[0]["postcode"], rows[0]["address"]["detail"]) == ("04524", "3층")


def test_no_row_is_lost_to_a_second_header_or_a_stray_note(check):
    text = f"주소,이름\n{CITY_HALL},가\n메모, 쉼표가, 많은, 줄\n번호,이름,주소,비고\n1,나,{INSTITUTE},\n"
    assert answers(check(text, "--format", "jsonl")[1]) == ["04524", "bad_row", "34129"]


def test_a_sheet_is_picked_and_a_bad_cell_spoils_only_its_row(postnet, tmp_path):
    book = Workbook()
    book.active.append(["주소"])
    sheet = book.create_sheet("이월")
    for row in (["번호", "주소"], ["007", CITY_HALL], [], ["008", "#N/A"], ["009", INSTITUTE]):
        sheet.append(row)
    book.save(tmp_path / "list.xlsx")
    options = (
        "address",
        "--file",
        tmp_path / "list.xlsx",
        "--column",
        "주소",
        "--output",
        tmp_path / "out.xlsx",
    )
    assert postnet(*options)[0] == postnet(*options, "--sheet", "삼월")[0] == 2
    assert postnet(*options, "--sheet", "이월", "--keep-columns")[0] == 1
    header, *rows = load_workbook(tmp_path / "out.xlsx").active.values
    assert [(row[0], row[header.index("status")]) for row in rows] == [
        ("007", "accepted"),
        (None, None),
        ("008", "error"),
        ("009", "accepted"),
    ]


def test_the_benchmark_repeats_a_list(postnet, tmp_path):
    (tmp_path / "list.csv").write_text(f"주소\n{CITY_HALL}\n\n{INSTITUTE}\n", "utf-8")
    runs = json.loads(postnet("benchmark", tmp_path / "list.csv", "--column", "주소", "--rows", 5)[1])
    assert [run["rows"] for run in runs] == [2, 5]
    assert all(run["processor_seconds"] > 0 and run["peak_mb"] > 20 for run in runs)
