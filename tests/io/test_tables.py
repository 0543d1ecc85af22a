import csv
import io
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from postnet.errors import TableError
from postnet.io.labels import read_labels
from postnet.io.tables import checked_rows
from postnet.mailroom.sequencing.plan_rows import read_plan


def read_column(path, name):
    return checked_rows(path, {name: [name]}, name, lambda _, values: values[name])


@given(
    st.lists(st.text('가똠1 ,;|\t"', min_size=1).map(lambda text: f"로{text}길"), max_size=5),
    st.sampled_from(",\t;|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp949"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["", "발송 명단\n\n", "주소\n"]),
)
def test_a_column_survives_the_ways_tables_are_saved(
    tmp_path_factory, cells, delimiter, encoding, line_end, title
):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
        [["번호", "주소"], *enumerate(cells)]
    )
    path = tmp_path_factory.getbasetemp() / "table.csv"
    path.write_bytes((title + text.getvalue()).replace("\n", line_end).encode(encoding))
    assert read_column(path, "주소") == cells


def test_a_bare_list_keeps_its_commas(tmp_path):
    (tmp_path / "t.csv").write_text("Address\n가정로 218, 3층\n", "utf-8")
    assert read_column(tmp_path / "t.csv", "address") == ["가정로 218, 3층"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"a,b\n1,2\n", "no column 'c'"),
        (b"c,c\n1,2\n", "more than one column"),
        (b"a,c\n1,2\n1,2,3\n", "line 3: the row has more cells"),
        (b'a,c\n1,"2\n3,4\n', "quot"),
        (b"\xff\0\0", "not text"),
        (b"PK\3\4\0\0", "not an .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "encrypted"),
    ],
)
def test_a_bad_table_names_the_cause(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(TableError, match=message):
        read_column(tmp_path / "t.csv", "c")


@pytest.mark.parametrize(
    "row", ["{", "[]", '{"road": "가로"}', '{"file": "a", "lines": [{"text": "", "box": [1]}]}']
)
def test_a_bad_label_is_named_by_its_line(tmp_path, row):
    (tmp_path / "labels.jsonl").write_text(f'{{"file": "a.jpg"}}\n\n{row}\n', "utf-8")
    with pytest.raises(TableError, match="line 3"):
        read_labels(tmp_path)


def workbook(path, *sheets):
    book = Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_is_read_as_its_cells_show(tmp_path, directory):
    rows = [
        ["배달 계획"],
        [],
        [None, "구역", "우편번호", "접수일"],
        [None, 7, 4524, date(2026, 1, 2)],
        [],
        [None, "가", 34129.0],
    ]
    path = workbook(tmp_path / "plan.XLSX", [["메모"]], rows)
    assert read_plan(path, directory).by_postcode == {"04524": "7", "34129": "가"}


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([[["c"], [date(2026, 3, 1)]]], "line 2: c holds the date"),
        ([[["c"], ["#REF!"]]], "the error #REF!"),
        ([[["c"]], [["c"]]], "each have the column"),
    ],
)
def test_an_ambiguous_workbook_names_the_cause(tmp_path, sheets, message):
    with pytest.raises(TableError, match=message):
        read_column(workbook(tmp_path / "t.xlsx", *sheets), "c")
