"""Tables as Excel, web shops and old databases really write them."""

import io
import re
import zipfile
from datetime import date, datetime, time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from postnet.errors import TableError
from postnet.io.spreadsheets.cells import as_shown
from postnet.io.spreadsheets.number_formats import shown
from postnet.io.tables import Table
from postnet.io.text import postcode_of

OLD_WORKBOOK = Path(__file__).parents[2] / "data" / "list.xls"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET, STYLES = "xl/worksheets/sheet1.xml", "xl/styles.xml"


@pytest.fixture(scope="module")
def rows_of(tmp_path_factory):
    def rows_of(content, sheet=None):
        (path := tmp_path_factory.getbasetemp() / "table.xls").write_bytes(content)
        table = Table(path, {"주소": ["주소"]}, ["주소"], sheet)
        return [row.problem or list(map(as_shown, row.cells)) for row in table]

    return rows_of


def parts_of(*rows, **settings):
    book = Workbook()
    for name, value in settings.items():
        setattr(book, name, value)
    for row in (["주소"], *rows):
        book.active.append(row)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return file.getvalue()


FAULTS = {
    "an empty fill": lambda name, text: re.sub(r"<fill><patternFill ?/></fill>", "<fill/>", text),
    "a style that is missing": lambda name, text: text.replace('"Normal" xfId="0"', '"Normal" xfId="7"'),
    "a colour that is none": lambda name, text: text.replace('<color theme="1"', '<color rgb="red"'),
    "a cell's style that is missing": lambda name, text: text.replace('r="A2"', 'r="A2" s="99"'),
    "no references": lambda name, text: re.sub(' r="[A-Z]*[0-9]+"', "", text),
    "strict": lambda name, text: text.replace(MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main").replace(
        "schemas.openxmlformats.org/officeDocument/2006/", "purl.oclc.org/ooxml/officeDocument/"
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faulty_styles_and_strict_files_lose_nothing(rows_of, fault):
    parts = parts_of(["가로 1", date(2026, 3, 1), 7])
    changed = {name: FAULTS[fault](name, text) for name, text in parts.items()}
    assert changed != parts
    assert rows_of(packed(changed)) == [["가로 1", "2026-03-01", "7"]]


def test_styles_that_cannot_be_parsed_lose_only_the_formats(rows_of):
    assert rows_of(packed(parts_of(["가로 1", 7]) | {STYLES: "<styleSheet"})) == [["가로 1", "7"]]


@pytest.mark.parametrize("settings", [{}, {"iso_dates": True}, {"epoch": CALENDAR_MAC_1904}])
def test_dates_however_they_are_counted(rows_of, settings):
    parts = parts_of(["가", date(2026, 3, 1), datetime(2026, 3, 1, 14, 5, 9), time(9, 30)], **settings)
    assert rows_of(packed(parts)) == [["가", "2026-03-01", "2026-03-01 14:05:09", "9:30:00"]]


def test_shared_strings_and_formulas(rows_of):
    cells = (
        '<row><c t="s"><v>0</v></c></row><row><c t="s"><v>1</v></c><c r="C2"><f>1+1</f><v>2</v></c></row>'
        '<row r="4"><c t="str"><f>A2</f><v>나_x000D_\n다</v></c></row><row><c><f>A2</f><v/></c></row>'
    )
    strings = "<si><t>주소</t></si><si><r><t>가로 </t></r><r><t>1</t></r><rPh><t>カ</t></rPh></si>"
    parts = parts_of() | {
        SHEET: f'<worksheet xmlns="{MAIN}"><sheetData>{cells}</sheetData></worksheet>',
        "xl/SharedStrings.xml": f'<sst xmlns="{MAIN}">{strings}</sst>',
    }
    *rows, unsaved = rows_of(packed(parts))
    assert rows == [["가로 1", "", "2"], [], ["나\n다"]]
    assert "a formula without its result" in unsaved


def test_an_old_workbook(rows_of):
    assert rows_of(OLD_WORKBOOK.read_bytes()) == [
        ["서울 중구 세종대로 110", "04524", "2026-03-01", "15%", "010-1234-5678", "TRUE"],
        "주소 holds the error #REF!",
        ["대전 유성구 가정로 218", "34129"],
    ]
    assert rows_of(OLD_WORKBOOK.read_bytes(), "옛 명단") == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp949", "utf-16"])
def test_a_web_page_named_xls(rows_of, encoding):
    page = """
        <meta charset="euc-kr"><style>td {}</style><table><tr><td colspan=3>주문</table>
        <TABLE><tr><th>번호<th><b>주소</b><th>비고
        <tr><td rowspan="2">007<td>가로&nbsp;1<br>
            3층<td>A&amp;B<!-- <td> -->
        <tr><td>나로 2</td></tr>
        <tr><td colspan=2>합계<td>2</TABLE>"""
    assert rows_of(page.encode(encoding)) == [
        ["007", "가로 1\n3층", "A&B"],
        ["", "나로 2"],
        ["합계", "", "2"],
    ]


def test_the_xml_of_excel_2003(rows_of):
    row = '<Row ss:Index="{}"><Cell ss:Index="2"><Data ss:Type="String">{}</Data></Cell></Row>'
    sheets = (
        f'<Worksheet ss:Name="{name}"><Table>{row.format(1, "주소")}{row.format(3, text)}</Table></Worksheet>'
        for name, text in (("가", "가로 1"), ("나", "나로 2"))
    )
    book = '<?xml version="1.0"?><Workbook><Styles><Style ss:ID="a"><Font/></Style></Styles>'
    assert rows_of(f"{book}{''.join(sheets)}</Workbook>".encode(), "나") == [[], ["", "나로 2"]]


def test_a_title_in_angle_brackets_is_no_markup(rows_of):
    assert rows_of("<명단>\n주소,비고\n가로 1,<table>\n".encode()) == [["가로 1", "<table>"]]


@pytest.mark.parametrize("encoding", ["cp949", "utf-8"])
@pytest.mark.parametrize("end", [b"", b"\r\n"])
def test_half_a_syllable_matters_only_in_a_column_that_is_used(rows_of, encoding, end):
    def cut(text):
        return text.encode(encoding)[:-1]

    lines = [
        "이름,주소,메모".encode(encoding),
        cut("홍길동") + cut(",가로 1,메모"),
        cut("가,나로 2 삼층") + end,
    ]
    whole, spoilt = rows_of(b"\r\n".join(lines))
    assert (whole, "cut in half" in spoilt) == (["홍길\ufffd", "가로 1", "메\ufffd"], True)


def test_nuls_may_pad_a_cell_but_unmarked_utf16_is_refused(rows_of):
    assert rows_of("주소,비고\n가로 1\0\0,나\0\n".encode()) == [["가로 1", "나"]]
    with pytest.raises(TableError, match="not text"):
        rows_of("address,note\n".encode("utf-16-le"))


def test_text_in_two_encodings_is_still_refused(rows_of):
    with pytest.raises(TableError, match="not text"):
        rows_of("주소\n세종대로 110\n".encode() + "세종대로 110\n".encode("cp949"))


@given(st.sampled_from(["xlsx", "html"]), st.integers(0, 9999))
def test_a_damaged_table_gives_rows_or_a_table_error(rows_of, kind, seed):
    rng = np.random.default_rng(seed)

    def damaged(text):
        characters = list(text)
        for place in rng.integers(0, len(text), 2):
            characters[place] = rng.choice(list('<>"/-09AZe![ '))
        return "".join(characters)

    if kind == "html":
        content = damaged(
            '<table><tr><td>주소<tr><td rowspan="2" colspan="3">가<!-- --><tr><td>&#44032;'
        ).encode()
    else:
        parts = parts_of(["가", 1.5, date(2026, 3, 1), True])
        name = rng.choice([SHEET, SHEET, STYLES, "xl/workbook.xml", "xl/_rels/workbook.xml.rels"])
        content = packed(parts | {name: damaged(parts[name])})
    try:
        assert all(isinstance(cell, str) for row in rows_of(content) for cell in row)
    except TableError as error:
        assert "table.xls" in str(error)


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (1012345678, "000-0000-0000", "010-1234-5678"),
        (1012345678, r"0##\-####\-####", "010-1234-5678"),
        (1234567, r"[<=9999999]###\-####;\(0##\)\ ###\-####", "123-4567"),
        (421234567, r"[<=9999999]###\-####;\(0##\)\ ###\-####", "(042) 123-4567"),
        (0.15, "0%", "15%"),
        (0.12345, "0.00%", "12.35%"),
        (2.5, "0", "3"),
        (0.5, "#.##", ".5"),
        (12.5, ".00", "12.50"),
        (-0.001, "0.0", "0.0"),
        (1200000, '#,##0"원"', "1,200,000원"),
        (1234567, '#,##0,"천"', "1,235천"),
        (-1200, "[$₩-412]#,##0", "-₩1,200"),
        (-1200.5, "#,##0.00_);[Red](#,##0.00)", "(1,200.50)"),
        (0, r'_-* #,##0_-;\-* #,##0_-;_-* "-"_-;_-@_-', "-"),
        (-5, r'_-* #,##0_-;\-* #,##0_-;_-* "-"_-;_-@_-', "-5"),
        (12345, "0.00E+00", "1.23E+04"),
        (0.00123, "0.0E+00", "1.2E-03"),
        (0.1 + 0.2, "General", "0.3"),
        (6012345678901.0, "General", "6012345678901"),
        (101, 'General"동"', "101동"),
        ("김", '@" 귀하"', "김 귀하"),
        ("007", "0.00", "007"),
        (46082, "mm-dd-yy", "2026-03-01"),
        (46082, 'yyyy"년" m"월" d"일" (aaa);@', "2026년 3월 1일 (일)"),
        (46082, r"[$-F800]dddd\,\ mmmm\ dd\,\ yyyy", "2026년 3월 1일 일요일"),
        (46082, "d-mmm-yy", "1-Mar-26"),
        (46082.587, "yyyy/mm/dd hh:mm", "2026/03/01 14:05"),
        (0.53125, "[$-412]AM/PM h:mm", "오후 12:45"),
        (1.5, "[h]:mm:ss", "36:00:00"),
        (61.25 / 86400, "mm:ss.00", "01:01.25"),
        (-1, "yyyy-mm-dd", "-1"),
    ],
)
def test_a_value_is_shown_as_in_excel(value, number_format, text):
    assert shown(value, number_format) == text


@given(st.integers(-(10**12), 10**12))
def test_thousands_are_grouped_as_python_does(cents):
    assert shown(cents / 100, "#,##0.00") == f"{cents / 100:,.2f}"


@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.lists(st.sampled_from([*'0#?.,%;"\\_*@/[]ymdhs', "E+", "[h]", "[<1]", "AM/PM"]), max_size=8),
)
def test_any_format_shows_any_number(number, tokens):
    assert isinstance(shown(number, "".join(tokens)), str)


@pytest.mark.parametrize(
    "form",
    ["{}{}", '="{}{}"', "'{}{}", "{}-{}", "({}{})", "우){}{}", "(우) {}{}", "[{}{}]", "우편번호: {}{}"],
)
def test_postcodes_as_people_write_them(form):
    assert postcode_of(form.format("045", "24")) == "04524"


@pytest.mark.parametrize("cell", ["", "-", "0", "0.0", "00000", '=""', "000-000", "NaN", "없음", "(100-744)"])
def test_cells_that_hold_no_postcode(cell):
    assert postcode_of(cell, old_is_none=True) == ""


@pytest.mark.parametrize("cell", ["45-24", "341", "34129-1", "34129 06236", "-4524", "0.4524"])
def test_what_is_no_postcode_is_refused(cell):
    with pytest.raises(ValueError, match="not a five-digit"):
        postcode_of(cell)
