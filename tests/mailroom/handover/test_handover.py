"""The hand-over log, through its commands."""

import csv
import io
import json
import shutil
import time
from datetime import datetime
from pathlib import Path

import pytest
from openpyxl import load_workbook

from postnet.mailroom.handover import log
from postnet.mailroom.review.corrections import history_of
from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.results import Record, RosterMatch

DATA = Path(__file__).parents[2] / "data"
NUMBER = "1123456789012"
PIECES = [
    ("김민수", "총무팀", "본관 10", (NUMBER,)),
    ("김민수", "총무팀", "본관 10", ()),
    ("김민수", "연구소", "별관 3", ("RR123456785DE",)),
    ("=이영희", "총무팀", "본관 9", ("0012345678",)),
]


@pytest.fixture
def run(postnet, tmp_path, interpreter):
    answer = vars(interpreter.interpret("서울 관악구 관악로 1"))
    with Store(tmp_path / "mail.db", create=True) as store:
        for page, (name, department, place, codes) in enumerate(PIECES):
            row = RosterMatch(name=name, department=department, place=place, confidence=0.99)
            store.add([NewPiece(Identity("", "", page), Record(**answer, roster=row, barcodes=codes), None)])
    return lambda *arguments: postnet(*arguments, "--store", store.path)


def waiting(run, *words):
    return [int(line.split()[0]) for line in run("handover", "list", *words)[1].splitlines()[1:]]


def logged(run, *options):
    code, out, err = run("handover", "log", *options)
    assert code == 0, err
    return {int(row["id"]): row for row in csv.DictReader(io.StringIO(out))}


def test_mail_waits_across_days_until_it_is_handed_over_and_that_can_be_undone(run):
    run("batch", "close")
    assert (waiting(run), waiting(run, "총무팀 김민수"), waiting(run, "#3")) == ([3, 4, 1, 2], [1, 2], [3])
    assert run("handover", "give", "--barcode", "11234-5678-9012")[0] == 0
    assert run("handover", "give", "--barcode", "ㄲ123456785ㅇㄸ", "--to", "박동료")[0] == 0
    assert waiting(run) == [4, 2]
    assert [run("handover", "undo", "--barcode", NUMBER)[0] for _ in range(2)] == [0, 2]
    assert run("handover", "give", "--place", "본관 10", "--to", "최대리")[0] == 0
    rows = logged(run)
    assert [(one["handed_to"], one["registered"]) for one in rows.values()] == [
        ("최대리", "True"),
        ("최대리", "False"),
        ("박동료", "True"),
        ("", "False"),
    ]
    assert rows[1]["undone"].endswith(" 김민수")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--id", 1, "--id", 4, "--to", "누구"), "piece 4 was handed to 박동료"),
        (("--id", 1, "--id", 2**70), "has no piece"),
        (("--id", 1, "--id", 3), "say who takes them"),
        (("--name", "김민수"), "may be several people"),
        (("--name", "김민"), "nothing waits for"),
        (("--place", "본관 1"), "nothing waits for"),
        (("--barcode", NUMBER[:-1]), "is on no piece"),
        ((), "name the pieces"),
    ],
)
def test_a_doubtful_hand_over_records_nothing(run, options, message):
    run("handover", "give", "--id", 4, "--to", "박동료")
    code, _, err = run("handover", "give", *options)
    assert (code, message in err, waiting(run)) == (2, True, [3, 1, 2])


def test_a_clerk_sets_the_number_and_whether_it_is_registered(run):
    run("handover", "mark", "--id", 2, "--number", "61234-5678-9012")
    run("handover", "mark", "--id", 1, "--ordinary")
    assert [(one["tracking"], one["registered"]) for one in logged(run).values()][:2] == [
        (NUMBER, "False"),
        ("6123456789012", "True"),
    ]
    assert (waiting(run, "6123456789012"), run("handover", "mark", "--id", 2, "--number", "12")[0]) == (
        [2],
        2,
    )


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set")
def test_days_are_local_and_text_stays_text(run, tmp_path, monkeypatch, request):
    request.addfinalizer(lambda: (monkeypatch.undo(), time.tzset()))
    monkeypatch.setenv("TZ", "KST-9")
    time.tzset()
    run("handover", "give", "--id", 1, "--to", "@SUM(A1)")
    with Store(tmp_path / "mail.db") as store:
        times = ["01T14:59:59", "01T15:00:00", "02T14:59:59", "02T15:00:00"]
        store.write_each(
            "UPDATE arrivals SET arrived = '2026-03-' || ?2 || 'Z' WHERE piece = ?1", enumerate(times, 1)
        )
        store.rows("UPDATE handovers SET made = '2026-03-03T23:30:00Z'")
    days = [list(logged(run, "--to", f"2026-03-0{day}")) for day in (1, 2, 3, 4, 5)]
    assert days == [[1], [2, 3], [4], [1], []]

    span = "--from", "2026-03-01", "--to", "20260304"
    assert (logged(run, *span)[1]["handed_to"], logged(run, *span)[4]["name"]) == ("'@SUM(A1)", "'=이영희")
    run("handover", "log", *span, "--output", tmp_path / "log.xlsx")
    header, first, _, _, last = load_workbook(tmp_path / "log.xlsx").active.rows
    first, last = (
        {title.value: cell for title, cell in zip(header, row, strict=True)} for row in (first, last)
    )
    assert first["handed_over"].value == datetime(2026, 3, 4, 8, 30)
    assert [(last[name].value, last[name].data_type) for name in ("name", "tracking")] == [
        ("=이영희", "s"),
        ("0012345678", "s"),
    ]
    assert run("handover", "log", "--from", "2026-03-02", "--to", "2026-03-01")[0] == 2
    assert run("handover", "log", "--output", tmp_path / "mail.db", "--format", "csv")[0] == 2


def test_a_purge_warns_of_uncollected_mail_or_keeps_it_and_erases_who_took_the_rest(run, tmp_path):
    run("handover", "give", "--id", 1, "--to", "박동료")
    run("correct", "--id", 2, "--return")
    run("batch", "close")
    purge = "batch", "purge", "--older-than", 0
    assert ("1 batch kept for 2 uncollected" in run(*purge, "--keep-uncollected")[2], waiting(run)) == (
        True,
        [3, 4],
    )
    assert "2 of them had not been handed over, 1 of those registered" in run(*purge)[2]
    assert not any(trace.encode() in (tmp_path / "mail.db").read_bytes() for trace in ("박동료", NUMBER))


def test_a_correction_sets_keeps_and_drops_the_row_also_after_its_day(run, tmp_path):
    (roster := tmp_path / "roster.csv").write_text(
        "성명,부서,전달처\n김민수,총무팀,본관 10\n김민수,연구소,별관 3\n,총무팀,본관 1\n", "utf-8"
    )

    def place(*arguments):
        code, out, err = run("correct", "--id", 1, *arguments, "--format", "jsonl")
        return err if code else (json.loads(out)["roster"] or {}).get("place")

    run("batch", "close")
    assert "add its department" in place("--roster", roster, "--for", "김민수")
    assert "whole name" in place("--roster", roster, "--for", "김민")
    assert place("--roster", roster, "--for", "총무팀") == "본관 1"
    assert place("--roster", roster, "--for", "연구소 김민수") == "별관 3"
    assert run("labels", tmp_path / "labels")[0] == 2  # nobody has vouched for its address
    assert place("서울 관악구 관악로 1, 301동") == place("서울 관악구 관악로 1 김민수 귀하") == "별관 3"
    for dropping in ("서울 중구 을지로 30", "서울 관악구 관악로 1 박서준 귀하", "--no-place", "--return"):
        assert (place(dropping), place("--undo")) == (None, "별관 3")


@pytest.mark.parametrize(
    ("form", "expected"), [("Code128", (NUMBER[:12] + "1", True)), ("EAN13", (None, False))]
)
def test_reading_into_a_store_finds_a_stickers_number_but_not_a_products(
    postnet, letter, barcode, tmp_path, form, expected
):
    (page := letter.copy()).paste(barcode(NUMBER[:12] + "1", form), (1250, 60))
    page.save(tmp_path / "letter.png", compress_level=1)
    out = postnet("read", tmp_path / "letter.png", "--store", tmp_path / "mail.db", "--format", "jsonl")[1]
    with Store(tmp_path / "mail.db") as store:
        (entry,) = log.entries_of(store, [1])
    assert ((entry.tracking, entry.registered), json.loads(out)["barcodes"]) == (expected, [])


@pytest.mark.parametrize(("version", "ids"), [(1, [2, 1]), (2, [3, 2]), (3, [4, 3, 2])])
def test_an_older_stores_log_starts_with_the_mail_that_is_still_there(postnet, tmp_path, version, ids):
    path = Path(shutil.copy(DATA / f"store-format-{version}" / "mail.db", tmp_path))
    with Store(path) as store:
        assert (store.value("PRAGMA user_version"), log.uncollected(store)) == (4, ids)
    assert postnet("handover", "give", "--id", ids[0], "--to", "박동료", "--store", path)[0] == 0


def test_a_format_4_store_opens_whole(tmp_path):
    with Store(Path(shutil.copy(DATA / "store-format-4" / "mail.db", tmp_path))) as store:
        taken, placed, unknown = log.arrived_since(store, 0, 9)
        assert (taken.tracking, taken.registered, taken.place) == (NUMBER, True, "본관 10")
        assert (taken.handover.to, [one.to for one in taken.undone]) == ("박동료", ["김민수"])
        assert (placed.place, [one.state for one in history_of(store, 2)]) == ("별관 3", ["placed"])
        assert [row.place for row in store.piece(unknown.id).record.roster_candidates] == [
            "본관 10",
            "별관 3",
        ]
        assert (log.uncollected(store), log.tracked(store, NUMBER)) == ([3, 2], [1])
        assert [one.piece.id for one in log.notices_since(store, 0, 9)] == [1, 2]
