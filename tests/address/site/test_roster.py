import os
import pickle

import pytest

from postnet.address.site import roster_file
from postnet.address.site.rows import Row, read_rows
from postnet.address.site.site import Site
from postnet.errors import TableError

TABLE = """성명,부서,전달처,영문명,사번
,총무과,본관 101호,,
김민수,총무과,우편함 1,"Kim, Minsu",00417
김민수,화학부,우편함 2,,
김민,화학부,우편함 3,,
박김민,화학부,우편함 4,Mina Park; Mina Lee,A-77
"""


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(roster_file, "STILL", 0.01)
    (path := tmp_path / "roster.csv").write_text(TABLE, "utf-8")
    return path


def test_a_row_has_its_other_names_and_its_code(table):
    rows = read_rows(table)
    assert rows[1] == Row("김민수", "총무과", "우편함 1", ("Kim, Minsu",), ("417",))
    assert rows[4] == Row("박김민", "화학부", "우편함 4", ("Mina Park", "Mina Lee"), ("a77",))


def test_a_cell_that_says_there_is_no_code_is_none_and_a_rounded_one_is_refused(table):
    table.write_text(
        "성명,전달처,학번\n가나,1,없음\n다라,2,없음\n마바,3,#DIV/0!\n사아,4,2019-12345\n", "utf-8"
    )
    assert [row.codes for row in read_rows(table)] == [(), (), (), ("201912345",)]
    table.write_text("성명,전달처,학번\n가나,1,2.01912E+11\n", "utf-8")
    with pytest.raises(TableError, match="line 2: a spreadsheet has rounded the code"):
        read_rows(table)


def test_bad_rows_are_reported_together_with_their_lines(table):
    table.write_text(
        TABLE + "이수진,총무과,\n,,창고\n,총무과,별관\n이수진,,우편함 9,,417\n1234,,창고\n", "utf-8"
    )
    with pytest.raises(TableError) as raised:
        read_rows(table)
    assert [line.partition(", ")[2] for line in str(raised.value).splitlines()] == [
        "line 7: the place is empty",
        "line 8: the row needs a name or a department",
        "line 9: line 2 gives the department 총무과 another place, 본관 101호",
        "line 10: line 3 gives the code 417 another place, 우편함 1",
        "line 11: '1234' is not a name",
    ]


@pytest.mark.parametrize(
    ("typed", "boxes"),
    [
        ("김민", "3124"),
        ("김민ㅅ", "12"),
        ("김미", "1234"),
        ("화학 김민수", "2"),
        ("minsu KIM", "1"),
        ("00417", "1"),
        ("a-77", "4"),
        ("총무", "호1"),
        ("최", ""),
        (" ", ""),
    ],
)
def test_search_as_the_clerk_types(table, typed, boxes):
    assert "".join(row.place[-1] for row in Site(roster=table).roster.search(typed, 9)) == boxes


def test_a_clerks_choice_must_be_a_row(table):
    roster = Site(roster=table).roster
    assert roster.find(None, "총무과", "본관 101호").confidence == 1
    assert roster.find("김민수", "화학부", "우편함 2").name == "김민수"
    assert roster.find("김민수", "화학부", "우편함 1") is None


def test_a_changed_file_is_taken_up_and_a_bad_one_is_not(table):
    site = Site(roster=table)
    table.write_text(TABLE + "이수진,총무과,우편함 5\n", "utf-8")
    assert (len(site.roster.rows), site.roster_problem) == (6, None)
    table.write_text(TABLE + "이수진,총", "utf-8")
    for one in (site, pickle.loads(pickle.dumps(site))):
        assert len(one.roster.rows) == 6 and "line 7: the place is empty" in one.roster_problem
    table.unlink()
    assert len(site.roster.rows) == 6 and "cannot open" in site.roster_problem
    table.write_text(TABLE, "utf-8")
    os.utime(table, (0, 0))  # as a copy that keeps its date
    assert (len(site.roster.rows), site.roster_problem) == (5, None)


def test_a_file_that_is_still_growing_is_not_taken_up(table, monkeypatch):
    site, half = Site(roster=table), TABLE[: TABLE.index("김민수,화학부")]
    table.write_text(half, "utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(roster_file.time, "sleep", lambda _: table.write_text(half + "이수진,,창고\n", "utf-8"))
        assert len(site.roster.rows) == 5
    assert len(site.roster.rows) == 3
