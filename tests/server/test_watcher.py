import shutil
import time
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from postnet.mailroom.store.batches import close_batch, purge_batches
from postnet.mailroom.store.pieces import Store
from postnet.server.intake import Intake
from postnet.server.watcher import STALLED_SECONDS, Watcher


@pytest.fixture
def tray(tmp_path):
    (tmp_path / "tray").mkdir()
    return tmp_path / "tray"


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "mail.db", create=True) as store:
        yield store


@pytest.fixture
def watch(pipeline, store, tray):
    intakes = []

    def start(duplex=False):
        intakes.append(Intake(store.path, replace(pipeline, duplex=duplex), "envelope", 8))
        intakes[-1].start()
        return Watcher(tray, store.path, intakes[-1], duplex)

    yield start
    for intake in intakes:
        intake.stop()


def names_after(watcher, store, *times):
    for now in times:
        watcher.look(now)
    return [Path(piece.record.source).name for piece in store.pieces()]


def test_a_file_is_taken_only_when_whole_and_is_left_where_it_is(watch, store, tray, examples):
    watcher, scan = watch(), (examples / "000.jpg").read_bytes()
    (tray / "a.jpg").write_bytes(scan[:20_000])
    (tray / "b.jpg.part").write_bytes(scan)
    (tray / "notes.txt").write_text("no mail")
    assert names_after(watcher, store, 0, 10) == []
    (tray / "a.jpg").write_bytes(scan)
    assert names_after(watcher, store, 11, 12) == []
    assert names_after(watcher, store, 13, 14) == ["a.jpg"]
    assert (len(watcher.skipped), watcher.unreadable, len(list(tray.iterdir()))) == (2, {}, 3)

    shutil.copy(examples / "001.jpg", tray / "a.jpg")
    assert names_after(watcher, store, 15, 17) == ["a.jpg", "a.jpg"]


def test_a_file_that_never_ends_is_reported_until_it_is_replaced(watch, store, tray, examples):
    watcher, scan = watch(), (examples / "000.jpg").read_bytes()
    (tray / "a.jpg").write_bytes(scan[:20_000])
    assert (names_after(watcher, store, 0, STALLED_SECONDS), list(watcher.unreadable)) == (
        [],
        [tray / "a.jpg"],
    )
    (tray / "a.jpg").write_bytes(scan)
    assert (names_after(watcher, store, 100, 102), watcher.unreadable) == (["a.jpg"], {})


def test_yesterdays_files_are_not_taken_again_even_after_a_purge(watch, store, tray, examples):
    shutil.copy(examples / "000.jpg", tray)
    assert names_after(watch(), store, 0, 2) == ["000.jpg"]
    close_batch(store)
    purge_batches(store, 0)
    shutil.copy(examples / "001.jpg", tray)
    assert names_after(watch(), store, 0, 2) == ["001.jpg"]


def test_a_front_waits_for_its_back_and_a_restart_takes_neither_again(watch, store, tray, examples):
    watcher = watch(duplex=True)
    shutil.copy(examples / "000.jpg", tray / "1.jpg")
    assert names_after(watcher, store, 0, 2) == []
    Image.new("L", (1700, 860), 235).save(tray / "2.jpg")
    assert names_after(watcher, store, 3, 6, 9) == ["1.jpg"]
    assert names_after(watch(duplex=True), store, 0, 9) == ["1.jpg"]


def test_a_copy_that_stalls_in_a_file_of_full_size_is_reported_and_then_read_once(
    watch, store, tray, examples
):
    watcher, scan = watch(), (examples / "000.jpg").read_bytes()
    (tray / "a.jpg").write_bytes(scan[: len(scan) * 3 // 4].ljust(len(scan), b"\0"))
    assert names_after(watcher, store, 0, STALLED_SECONDS) == []
    assert "stalled" in watcher.unreadable[tray / "a.jpg"]
    (tray / "a.jpg").write_bytes(scan + bytes(5000))
    assert names_after(watcher, store, 100, 102) == ["a.jpg"]


def test_files_that_are_passed_over_are_listed_by_their_path_for_their_own_day(api, tray, stock):
    def listed():
        api.room.watcher = Watcher(tray, api.store, api.room.intake, False)  # as after a restart
        names_after(api.room.watcher, store, 0, STALLED_SECONDS)
        folder = api("day").body["folder"]
        return list(folder["unreadable"]), folder["skipped_files"]

    with Store(api.store) as store:
        for name in ("a/1.jpg", "b/1.jpg", "b/notes.txt"):
            (tray / name).parent.mkdir(exist_ok=True)
            (tray / name).write_text("no mail")
        assert listed() == (["a/1.jpg", "b/1.jpg"], ["b/notes.txt"])
        stock("서울 중구 을지로 30")
        close_batch(store)
        (tray / "2.jpg").write_text("nor this")
        assert listed() == (["2.jpg"], [])
    api.room.watcher = None


def test_the_server_watches_by_itself_and_shows_a_piece_whose_scan_is_gone(serve, tray, examples):
    api = serve(watch=tray)
    shutil.copy(examples / "000.jpg", tray)
    assert any(api("day").body["batch"]["pieces"] or time.sleep(0.1) for _ in range(300))
    (tray / "000.jpg").unlink()
    assert api("pieces/1/picture").headers["Content-Type"] == "image/jpeg"
