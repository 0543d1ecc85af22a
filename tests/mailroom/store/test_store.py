import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.errors import StoreError
from postnet.mailroom.review.corrections import history_of, undo_answer
from postnet.mailroom.review.overview import find_pieces, waiting_count
from postnet.mailroom.review.watched import Version, was_taken
from postnet.mailroom.store.batches import close_batch, list_batches
from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.mailroom.store.views import restored
from postnet.pipeline.rounds import Pipeline
from postnet.results import Record

FORMAT_1 = Path(__file__).parents[2] / "data" / "store-format-1"


def names(path):
    with closing(Store(path)) as store:
        assert store.value("PRAGMA integrity_check") == "ok"
        return [Path(piece.record.source).name for piece in store.pieces()]


def reading(folder, store):
    command = [sys.executable, "-m", "postnet", "read", folder, "--store", store, "--format", "jsonl"]
    return subprocess.Popen(
        [*command, "--batch-size", "2", "--threads", "1"], stdout=subprocess.PIPE, text=True
    )


@pytest.fixture
def tray(examples, tmp_path):
    (tmp_path / "tray").mkdir()
    for index in range(30):
        shutil.copy(examples / f"00{index % 6}.jpg", tmp_path / "tray" / f"{index:02}.jpg")
    return tmp_path / "tray"


def test_a_killed_run_keeps_what_it_reported_and_resumes_without_reading_that_again(
    tray, tmp_path, postnet, monkeypatch
):
    with reading(tray, tmp_path / "mail.db") as process:
        reported = [Path(json.loads(process.stdout.readline())["source"]).name for _ in range(5)]
        process.kill()
    kept = names(tmp_path / "mail.db")
    assert kept[:5] == reported
    assert len(kept) < 30

    read, original = [], Pipeline.read_pages
    monkeypatch.setattr(
        Pipeline, "read_pages", lambda *given, **named: read.extend(given[1]) or original(*given, **named)
    )
    moved = tray.rename(tmp_path / "moved")
    code, out, _ = postnet(
        "read", moved, "--store", tmp_path / "mail.db", "--format", "jsonl", "--workers", 1
    )
    assert (code, len(out.splitlines()), len(read)) == (0, 30, 30 - len(kept))
    assert names(tmp_path / "mail.db") == sorted(path.name for path in moved.iterdir())


def test_a_correction_follows_a_moved_scan_and_not_its_old_name(postnet, examples, tmp_path):
    old, new, store = tmp_path / "a" / "1.jpg", tmp_path / "b" / "1.jpg", ("--store", tmp_path / "mail.db")
    old.parent.mkdir()
    postnet("read", shutil.copy(examples / "000.jpg", old), *store)
    shutil.copytree(old.parent, new.parent)
    shutil.copy(examples / "001.jpg", old)
    postnet("read", new, *store)
    new.unlink()
    assert [postnet("correct", path, "서울 중구 을지로 30", *store)[0] for path in (old, new)] == [2, 0]


def test_two_writers_add_each_piece_once(tray, tmp_path):
    processes = [reading(tray, tmp_path / "mail.db") for _ in range(2)]
    assert [len(process.communicate()[0].splitlines()) for process in processes] == [30, 30]
    assert sorted(names(tmp_path / "mail.db")) == sorted(path.name for path in tray.iterdir())


def test_a_full_disk_loses_only_the_batch_that_did_not_fit(tmp_path):
    def piece(name):
        return NewPiece(
            Identity(name, name, 1), Record(source=name, status="review"), (1, b"", bytes(50_000))
        )

    with closing(Store(tmp_path / "mail.db", create=True)) as store:
        store.add([piece("a")])
        store.rows(f"PRAGMA max_page_count = {store.value('PRAGMA page_count') + 20}")
        with pytest.raises(StoreError, match="full"):
            store.add([piece("b"), piece("c")])
    assert names(tmp_path / "mail.db") == ["a"]


def foreign(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE accounts (name)")


def newer(path):
    shutil.copy(FORMAT_1 / "mail.db", path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (foreign, "not a postnet store"),
        (newer, "format 99"),
        (lambda path: path.write_text("a,b\n" * 99), "not a postnet store"),
    ],
)
def test_another_file_is_refused_and_left_untouched(postnet, examples, tmp_path, make, message):
    make(path := tmp_path / "other.db")
    before = path.read_bytes()
    code, out, err = postnet("read", examples / "000.jpg", "--store", path)
    assert (code, out, message in err) == (2, "", True)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_format_1_store_opens_whole_and_its_fingerprints_still_match(postnet, examples, tmp_path):
    shutil.copy(FORMAT_1 / "mail.db", tmp_path)
    out = postnet(
        "match",
        *(examples / f"00{index}.jpg" for index in range(3)),
        "--store",
        tmp_path / "mail.db",
        "--format",
        "jsonl",
    )[1]
    first, corrected, new = map(json.loads, out.splitlines())
    assert (first["match"], first["status"], first["bins"]) == ("examples/000.jpg", "accepted", [2, 1])
    assert (corrected["match"], corrected["postcode"], corrected["bin"]) == ("examples/001.jpg", "04524", 1)
    assert (new["match"], new["bin"]) == (None, 0)


@pytest.mark.parametrize(("version", "step"), [(1, 5), (2, 7)])
def test_a_migration_that_is_killed_at_any_statement_leaves_a_store_that_opens_whole(tmp_path, version, step):
    old = FORMAT_1.with_name(f"store-format-{version}") / "mail.db"
    killed_at = """
import os, sqlite3, sys, itertools, pathlib
from postnet.mailroom.store.pieces import Store
connect, statements = sqlite3.connect, itertools.count()
def doomed(*given, **named):
    connection = connect(*given, **named)
    connection.execute("PRAGMA cache_size = 1")  # so that changes reach the file before the end
    connection.set_trace_callback(lambda _: next(statements) == int(sys.argv[2]) and os._exit(9))
    return connection
sqlite3.connect = doomed
Store(pathlib.Path(sys.argv[1]))
"""
    with Store(Path(shutil.copy(old, tmp_path / "whole.db"))) as store:
        whole = store.pieces()
    assert [piece.state for piece in whole] == ["accepted", "corrected"]
    for statement in range(0, 200, step):
        path = Path(shutil.copy(old, tmp_path / f"{statement}.db"))
        code = subprocess.run([sys.executable, "-c", killed_at, path, str(statement)]).returncode
        with Store(path) as store:
            assert (store.pieces(), store.value("PRAGMA integrity_check")) == (whole, "ok")
            assert store.rows("PRAGMA foreign_key_check") == []
        if code == 0:
            break
    assert (code, statement > 20) == (0, True)


def test_a_format_2_store_opens_whole(tmp_path):
    with Store(Path(shutil.copy(FORMAT_1.with_name("store-format-2") / "mail.db", tmp_path))) as store:
        assert [(one.pieces, bool(one.closed)) for one in list_batches(store)] == [(1, True), (2, False)]
        read, corrected = store.pieces()
        assert (read.id, read.state, read.placement.bins) == (2, "accepted", (2, 1))
        assert (corrected.record.postcode, store.view(3).jpeg[:2]) == ("04524", b"\xff\xd8")
        assert undo_answer(store, 3).after.record.reason_code == "no_block"


def test_a_format_2_store_still_knows_its_scans_and_its_watched_files(tmp_path):
    path = Path(shutil.copy(FORMAT_1.with_name("store-format-2") / "mail.db", tmp_path))
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute("SELECT id, digest, name, page, pixels FROM pieces").fetchall()
    with Store(path) as store:
        assert [store.find(Identity(*row[1:])) for row in rows] == [None, 2, 3]
        assert [store.find(Identity(*row[1:]), ever=True) for row in rows] == [1, 2, 3]
        _, digest, name, *_ = rows[0]
        old, rewritten = (Version(Path(name), 0, changed) for changed in (0, time.time_ns() + 10**10))
        assert [was_taken(store, one, digest, duplex=True) for one in (old, rewritten)] == [True, False]
        assert [one.id for one in find_pieces(store, "", None, None, 9)] == [3, 2]
        assert 1 in [one.id for one in find_pieces(store, name, None, None, 9, all_batches=True)]


@given(st.lists(st.text("윤민수*1 ", max_size=6), min_size=1, max_size=12), st.text("윤민수*1 ", max_size=5))
def test_closing_a_batch_changes_no_search(names, text):
    with TemporaryDirectory() as folder, Store(Path(folder) / "mail.db", create=True) as store:
        store.rows("PRAGMA synchronous = OFF")
        records = (Record(source="", status="review", recipient=name) for name in names)
        store.add(NewPiece(Identity("same", "name", page), one, None) for page, one in enumerate(records))
        before = find_pieces(store, text, None, None, 5)
        close_batch(store)
        assert find_pieces(store, text, None, None, 5, all_batches=True) == before


def test_a_format_3_store_opens_whole(tmp_path):
    with Store(Path(shutil.copy(FORMAT_1.with_name("store-format-3") / "mail.db", tmp_path))) as store:
        assert [(one.pieces, one.bins) for one in list_batches(store)] == [(1, None), (3, 16)]
        joined, first, second = store.pieces()
        assert (joined.id, joined.record.unit.room, history_of(store, 2)[0].key) == (2, "301", "once")
        assert (second.record.duplicate_of, waiting_count(store)) == (first.id, 1)
        assert restored(store.view(first.id)).size == store.view(first.id).close_up.scan_size
        assert undo_answer(store, 2).after.state == "review"


def test_a_store_outlasts_a_power_cut_and_refuses_an_old_sqlite(tmp_path, monkeypatch):
    with Store(tmp_path / "mail.db", create=True) as store:
        assert store.value("PRAGMA synchronous") == 3
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(StoreError, match=r"SQLite 3\.35"):
        Store(tmp_path / "mail.db")


def test_a_purge_frees_a_disk_that_is_all_but_full(tmp_path, postnet, monkeypatch):
    path, room = tmp_path / "mail.db", 300_000
    with Store(path, create=True) as store:
        for name in map(str, range(60)):
            record = Record(source=name, status="review")
            store.add([NewPiece(Identity(name, name, 1), record, (1, b"", bytes(50_000)))])
            if name == "49":
                close_batch(store)
    disk, writing = path.stat().st_size + room, Store.writing

    def free():
        return disk - sum(one.stat().st_size for one in tmp_path.iterdir())

    @contextmanager
    def on_that_disk(store):
        with writing(store):
            yield
            if free() < 0:
                raise StoreError("database or disk is full")

    monkeypatch.setattr(Store, "writing", on_that_disk)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=room))
    code, _, err = postnet("batch", "purge", "--store", path, "--older-than", 0)
    assert (code, "50 of them still waited" in err, "Purge again" in err) == (0, True, True)
    assert (len(names(path)), free() > 50 * 50_000) == (10, True)


def test_a_pipe_is_read_as_itself_and_a_renamed_file_counts_once(postnet, examples, tmp_path):
    def read(path):
        return json.loads(postnet("read", path, "--store", tmp_path / "mail.db", "--format", "jsonl")[1])

    os.mkfifo(pipe := tmp_path / "pipe")
    records = []
    for name in ("000.jpg", "001.jpg", "001.jpg"):
        threading.Thread(target=pipe.write_bytes, args=[(examples / name).read_bytes()], daemon=True).start()
        records.append(read(pipe))
    assert ([one["id"] for one in records], records[0]["postcode"] != records[1]["postcode"]) == (
        [1, 2, 2],
        True,
    )
    scan = Path(shutil.copy(examples / "002.jpg", tmp_path))
    assert (read(scan)["id"], read(scan.rename(tmp_path / "done.jpg"))["id"]) == (3, 3)


def test_a_new_store_and_its_journal_are_private(tmp_path):
    with Store(tmp_path / "mail.db", create=True) as store, store.writing():
        store.rows("UPDATE batches SET sorts = 1")
        assert [path.stat().st_mode & 0o777 for path in tmp_path.iterdir()] == [0o600, 0o600]
