"""Corrections, batches and kept bins, through the commands."""

import json
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from postnet.io.labels import read_labels
from postnet.mailroom.review.labelling import true_lines
from postnet.mailroom.sequencing.bins import around_placed, sequence
from postnet.mailroom.sequencing.plans import Stop
from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.results import Address, Line, Record

ADDRESSES = [
    "서울 중구 세종대로 110 홍길동 귀하",
    "서울 중구 세종대로 136",
    "대전 유성구 가정로 218",
    "읽을 수 없음",
]


@pytest.fixture
def store(tmp_path, interpreter):
    with Store(tmp_path / "mail.db", create=True) as store:
        for text in ADDRESSES:
            record = Record(**vars(interpreter.interpret(text)) | {"source": "001.jpg"})
            store.add([NewPiece(Identity(text, "001.jpg", 1), record, (1, b"", b"picture" * 900))])
    return store.path


@pytest.fixture
def run(postnet, store):
    return lambda *arguments: postnet(*arguments, "--store", store)


def bins(run, *options):
    code, out, err = run("sort", "--format", "jsonl", *options)
    assert code == 0, err
    return {one["id"]: (one["bins"], one["sequence"]) for one in map(json.loads, out.splitlines())}, err


def test_a_correction_shows_what_it_replaces_and_is_undone_with_its_bins(run):
    before, _ = bins(run)
    code, out, err = run("correct", "--id", 1, "서울 중구 을지로 30", "--format", "jsonl")
    assert (code, json.loads(out)["address"]["road"], json.loads(out)["recipient"]) == (0, "을지로", "홍길동")
    assert "was: 04524 서울특별시 중구 세종대로 110" in err and "bin 0" in err
    run("correct", "--id", 1, "--return")
    assert [run("correct", "--id", 1, "--undo")[0] for _ in range(3)] == [0, 0, 2]
    history = run("correct", "--id", 1, "--history")[1]
    assert (history.count("undone"), "을지로 30" in history, "return_to_sender" in history) == (2, True, True)
    assert bins(run, "--keep-bins")[0] == before


def test_a_correction_keeps_the_flat_and_the_person_unless_it_gives_others(run):
    def corrected(text, *options):
        record = json.loads(run("correct", "--id", 1, text, *options, "--format", "jsonl")[1])
        return record["addressee"]["person"], record["unit"] and record["unit"]["room"]

    assert corrected("서울 중구 을지로 30 301호") == ("홍길동", "301")
    assert corrected("서울 중구 을지로 30 김민수 귀하") == ("김민수", "301")
    assert corrected("서울 중구 세종대로 110 1203호") == ("김민수", "1203")
    assert corrected("서울 중구 세종대로 110", "--detail", "") == ("김민수", None)


def test_an_unlisted_number_is_warned_of_and_an_unlisted_road_needs_force(run):
    assert "Warning" in run("correct", "--id", 1, "서울 중구 세종대로 199")[2]
    assert "Warning" not in run("correct", "--id", 2, "서울 중구 세종대로 110")[2]
    new_road = partial(run, "correct", "--id", 4, "서울 중구 큰별빛누리로 12 (04524)", "--format", "jsonl")
    assert (new_road()[0], "--force" in new_road()[2]) == (2, True)
    record = json.loads(new_road("--force")[1])
    assert (record["postcode"], record["address"]["road"], record["depth"]) == (
        "04524",
        "큰별빛누리로",
        "locality",
    )


def test_a_reused_name_means_the_latest_and_says_so(run):
    _, out, err = run("correct", "001.jpg", "서울 중구 을지로 30", "--format", "jsonl")
    assert (json.loads(out)["id"], "--id 1, 2, 3" in err) == (4, True)


def test_marked_pieces_are_rejected_and_removed_ones_are_left_out(run):
    run("correct", "--id", 1, "--remove")
    run("correct", "--id", 2, "--undeliverable")
    assert bins(run)[0] == {3: ([1, 1], 1), 2: ([0, 0], None), 4: ([0, 0], None)}


def test_kept_bins_stay_and_a_correction_joins_its_point_or_is_filed_by_hand(run):
    before, _ = bins(run)
    run("correct", "--id", 4, "서울 중구 세종대로 136")
    assert bins(run, "--keep-bins")[0] == before | {4: before[2]}
    run("correct", "--id", 4, "서울 중구 세종대로 92")
    kept, err = bins(run, "--keep-bins")
    assert (kept[4][0], kept[4][1] > 0, "by hand" in err) == ([0, 0], True, True)
    assert kept | {4: before[4]} == before
    assert "moved to other bins" in bins(run)[1]


@given(st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 9), st.booleans()), max_size=30))
def test_late_pieces_never_move_placed_ones_and_are_filed_in_order(pieces):
    pieces = [("a", 5, True), *pieces]
    stops = [Stop(ord(route), (number,), route) for route, number, _ in pieces]
    early = iter(sequence([stop for stop, one in zip(stops, pieces, strict=True) if one[2]], 4))
    earlier = [next(early) if is_early else None for *_, is_early in pieces]
    placed = {stop: one for stop, one in zip(stops, earlier, strict=True) if one}
    for stop, now in zip(stops, around_placed(stops, earlier), strict=True):
        ahead = sum(other.route == stop.route and other < stop for other in placed)
        assert (now.route, now.sequence) == (stop.route, ahead + 1)
        assert now == placed[stop] if stop in placed else not now.is_in_bins


@pytest.mark.parametrize(
    "command",
    [
        ("sort", "--output", "bins.xls"),
        ("sort", "--output", "mail.db/bins.csv"),
        ("sort", "--format", "xlsx"),
        ("correct", "--id", 1, "서울 중구 을지로 30", "--format", "xlsx"),
        ("correct", "--id", 1, "서울 중구 을지로 30", "--remove"),
        ("correct", "--id", 99, "--remove"),
    ],
)
def test_a_command_that_fails_changes_nothing(run, store, command, monkeypatch):
    monkeypatch.chdir(store.parent)
    before = store.read_bytes()
    assert (run(*command)[0], store.read_bytes() == before, list(store.parent.iterdir())) == (
        2,
        True,
        [store],
    )


def test_bins_are_kept_only_with_their_file(run, store, monkeypatch):
    def fail(*_):
        raise PermissionError(13, "Permission denied")

    before = store.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("postnet.cli.columns.Columns.cells", fail)
        assert (run("sort", "--output", store.with_name("bins.csv"))[0], store.read_bytes()) == (2, before)
    monkeypatch.setattr(Path, "replace", fail)  # as when it is open in Excel
    code, _, err = run("sort", "--output", store.with_name("bins.csv"))
    assert (code, "kept as" in err, store.read_bytes() == before) == (1, True, False)
    assert len(store.with_name("bins (2).csv").read_text("utf-8").splitlines()) == 5


def test_a_closed_batch_is_out_of_the_way_and_a_purged_one_leaves_no_trace(run, store, examples):
    run("correct", "--id", 4, "서울 중구 을지로 30 홍길동 귀하")
    traces = [one.encode() for one in ("홍길동", json.dumps("홍길동")[1:-1], "picturepicture", "001.jpg")]
    run("batch", "close")
    assert (bins(run)[0], run("correct", "--id", 1, "--remove")[0]) == ({}, 2)
    run("read", examples / "000.jpg")
    assert [line.split()[3] for line in run("batch", "list")[1].splitlines()] == ["pieces", "4", "1"]
    run("batch", "purge", "--older-than", 1)
    assert all(trace in store.read_bytes() for trace in traces)
    assert "1 batch erased, with 4 pieces" in run("batch", "purge", "--older-than", 0)[2]
    assert not any(trace in path.read_bytes() for trace in traces for path in store.parent.iterdir())
    assert list(bins(run)[0]) == [5]


def test_only_lines_that_the_answer_accounts_for_become_labels():
    address = Address(sido="광주광역시", sigungu="광산구", road="목련로", number="316")
    read = ["광주 광산구 옥련로 316A", "도당결아파트 104동", "광산구 목련로 316 홍길동 귀하", "623l6"]
    lines = tuple(Line(text=text, box=(0, 0, 1, 1)) for text in read)
    record = Record(source="", status="accepted", postcode="62316", address=address, lines=lines)
    assert true_lines(record, "광산구 목련로 316") == ["광주 광산구 목련로 316", "62316"]
    headed = replace(record, lines=(Line(text="(62316) 광주광역시 광산구", box=(0, 0, 1, 1)),))
    assert true_lines(headed, "광산구 목련로 316") == ["(62316) 광주광역시 광산구"]


def test_corrected_pieces_become_a_folder_that_training_takes(postnet, letter, tmp_path):
    from postnet.training.mail import split_mail

    store = "--store", tmp_path / "mail.db"
    (tmp_path / "tray").mkdir()
    letter.rotate(180).save(tmp_path / "tray" / "turned.png")
    letter.point(lambda _: 230).save(tmp_path / "tray" / "unread.png")
    postnet("read", tmp_path / "tray", *store)
    assert postnet("labels", tmp_path / "none", *store)[0] == 2
    for id_ in (1, 2):
        postnet("correct", "--id", id_, "대전 유성구 가정로 218, 3층", *store)
    assert postnet("labels", tmp_path / "out", *store)[0] == 0
    turned, unread = split_mail([tmp_path / "out"], 0, "envelope", 0)[0]
    assert [line.text for line in turned.lines] == ["대전 유성구 가정로 218, 3층", "34129"]
    assert (turned.lines[0].box[0] > 850, unread.lines, unread.number) == (True, (), "218")

    shutil.rmtree(tmp_path / "tray")
    postnet("labels", tmp_path / "later", *store)  # from the stored pictures
    assert [Image.open(label.path).size for label in read_labels(tmp_path / "later")] == [letter.size] * 2
