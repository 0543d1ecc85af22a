import json
from pathlib import Path

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from postnet.io.labels import read_labels
from postnet.mailroom.matching.fingerprint import take_fingerprint, unpack_keys, unpack_picture
from postnet.mailroom.matching.scans import scan_images
from postnet.mailroom.matching.verification import Likeness, Verifier
from postnet.papers.virtual_id import box_similarities, kept_candidates
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.piles import save_mixed_pile
from postnet.synthesis.text.destinations import Destination

ROAD = "대전광역시 유성구 가정로 218"


def flat(number, *more):
    return Destination([ROAD, f"101동 {number}호", *more, "입주자 귀하", "34129"], {})


@pytest.fixture
def two_passes(postnet, fonts, tmp_path):
    maker = MailMaker(fonts, 0.0)

    def two_passes(first, second, *options, design="bulk", scan=None):
        for name, pieces in (("first", first), ("second", second)):
            (tmp_path / name).mkdir()
            for index, piece in enumerate(pieces):
                (tmp_path / name / f"{index}.jpg").write_bytes(
                    maker.make_plain(design, piece, scan or f"{name} {index}").jpeg
                )
        postnet("read", tmp_path / "first", "--store", tmp_path / "mail.db", *options)
        out = postnet(
            "match", tmp_path / "second", "--store", tmp_path / "mail.db", "--format", "jsonl", *options
        )[1]
        return [json.loads(line) for line in out.splitlines()]

    return two_passes


def matches(records):
    return [record["match"] and int(record["match"][-5]) for record in records]


@pytest.mark.parametrize("design", ["bulk", "another", "a third"])
def test_one_digit_tells_the_pieces_of_a_mailing_apart_in_any_order(two_passes, design):
    first = [flat(803), flat(808), flat(806), flat(805), flat(903)]
    second = [first[3], first[0], flat(809), first[1], first[0], flat(803, "관리사무소"), first[2]]
    records = two_passes(first, second, design=design)
    assert matches(records) == [3, 0, None, 1, 0, None, 2]
    assert records[2]["address"]["detail"] == "101동 809호"  # a new piece is read afresh


def test_an_address_that_goes_on_is_not_taken_for_its_beginning(two_passes):
    def at(ending, *more):
        return Destination([f"서울 중구 세종대로 {ending}", "관리소장 귀하", *more], {})

    second = [at("110"), at("11-1"), at("11길 5"), at("11      3층"), at("11", "2층 총무과"), at("11")]
    assert matches(two_passes([at("11")], second)) == [None] * 5 + [0]


def test_pieces_that_truly_are_alike_are_reported_as_twins_with_their_common_answer(two_passes):
    (record,) = two_passes([flat(803), flat(804), flat(803)], [flat(803)])
    assert (record["match"], sorted(twin[-5:] for twin in record["twins"])) == (None, ["0.jpg", "2.jpg"])
    assert (record["status"], record["postcode"]) == ("accepted", "34129")


def test_an_unreadable_piece_gets_a_persons_answer_and_its_bin_on_the_second_pass(
    two_passes, postnet, tmp_path
):
    scrawl = Destination(["퀭휄 뾰쀼 꿱꿱 7", "퀭퀭 뷕"], {})
    assert two_passes([flat(803), scrawl], [scrawl])[0]["status"] == "review"
    store = "--store", tmp_path / "mail.db"
    code, _, err = postnet("correct", *store, "1.jpg", "서울 중구 없는없는로 1")
    assert (code, "nothing was recorded" in err) == (2, True)
    assert postnet("correct", *store, "9.jpg", "서울 중구 세종대로 110")[0] == 2
    assert postnet("correct", *store, tmp_path / "first" / "1.jpg", "서울 중구 세종대로 110")[0] == 0
    _, out, err = postnet("sort", *store, "--bins", "4", "--format", "jsonl")
    assert [(row["postcode"], row["bins"]) for row in map(json.loads, out.splitlines())] == [
        ("04524", [1, 1]),
        ("34129", [2, 1]),
    ]
    assert "no real walk" in err
    record = json.loads(postnet("match", tmp_path / "second", *store, "--format", "jsonl")[1])
    assert (record["address"]["road"], record["route"], record["bin"]) == ("세종대로", "04524", 1)
    postnet("correct", *store, "1.jpg", "서울 중구 을지로 30")
    assert json.loads(postnet("match", tmp_path / "second", *store, "--format", "jsonl")[1])["bin"] == 0


def test_the_paper_preset_keeps_every_neighbour_of_a_mailing_that_has_the_same_boxes(two_passes):
    # The first and last lines are the anchors, so a piece of two lines would fit any other.
    other = Destination(["가나 귀하", "서울 중구 을지로 30", "총무과", "관리사무소"], {})
    pile = [flat(803), flat(808), other]
    # A design with no code or panel, and one skew for all: the paper's method depends on both.
    records = two_passes(pile, pile, "--preset", "paper", design="plain", scan="first 0")
    assert [len(record["twins"]) >= 2 for record in records[:2]] == [True, True]
    assert matches(records)[2] == 2


BOXES = torch.tensor([[100, 100, 500, 130], [100, 150, 300, 180], [400, 200, 500, 230]])


def test_box_similarity_is_the_mean_overlap_of_the_smaller_box_after_alignment():
    shorter, moved = BOXES.clone(), BOXES.clone()
    shorter[1, 0] = 200
    moved[1] += torch.tensor([100, 0, 100, 0])
    candidates = [BOXES + torch.tensor([30, -12, 30, -12]), shorter, moved, BOXES[:0]]
    scores = box_similarities(BOXES, candidates)
    assert scores.tolist() == pytest.approx([100, 100, 250 / 3, 0])
    assert kept_candidates(scores) == [0, 1]
    assert [float(box_similarities(BOXES, [one])) for one in candidates] == scores.tolist()


@given(st.integers(0, 99), st.integers(1, 9), st.integers(14, 60))
def test_a_fingerprint_of_any_text_fits_two_kilobytes_and_unpacks(new_page, seed, count, size):
    page = new_page(900, 700)
    page.lines([ROAD[: 4 + (seed + 7 * row) % 13] for row in range(count)], 20, 20, size, 1.2)
    (scan,) = scan_images([page.grey(noise=seed % 9)], "block")
    keys, picture = take_fingerprint(scan, [])
    assert len(keys) + len(picture) <= 2000
    assert (unpack_keys(keys).pictures * scan.keys.pictures).sum(1).min() > 0.999
    assert unpack_picture(picture).ink.max() == 1


def test_a_blank_piece_has_no_fingerprint_and_matches_nothing(postnet, tmp_path):
    Image.new("L", (1600, 800), 240).save(tmp_path / "blank.png")
    postnet("read", tmp_path / "blank.png", "--store", tmp_path / "mail.db")
    record = json.loads(
        postnet("match", tmp_path / "blank.png", "--store", tmp_path / "mail.db", "--format", "jsonl")[1]
    )
    assert (record["match"], record["reason_code"]) == (None, "no_block")


def test_a_piece_is_recognised_whichever_way_up_it_is_fed(postnet, letter, tmp_path):
    for degrees in (0, 90, 180):
        letter.rotate(degrees, expand=True).save(tmp_path / f"{degrees}.png")
    store = "--store", tmp_path / "mail.db"
    postnet("read", tmp_path / "90.png", *store)
    out = postnet("match", tmp_path / "0.png", tmp_path / "180.png", *store, "--format", "jsonl")[1]
    assert [json.loads(line)["match"] for line in out.splitlines()] == [str(tmp_path / "90.png")] * 2


def test_where_the_pictures_cannot_be_compared_only_an_equal_and_unique_reading_matches(
    two_passes, monkeypatch
):
    def to(name, *more):
        return Destination([ROAD, f"{name} 귀하", *more, "34129"], {})

    monkeypatch.setattr(Verifier, "likeness", lambda *_, **__: Likeness(0.0, 0.0))
    first = [to("총무과"), to("관리과", "02-0123-4567"), flat(803), flat(808)]
    second = [to("총무과"), to("총무부"), to("관리과", "02-0123-4561"), flat(803)]
    assert matches(two_passes(first, second)) == [0, None, None, None]


def test_labels_and_photos_are_recognised_when_they_are_captured_afresh(postnet, fonts, tmp_path):
    first, second = save_mixed_pile(MailMaker(fonts, 0.0), tmp_path, 12, seed=4)
    store = "--store", tmp_path / "mail.db"
    postnet("read", first, *store)
    found = [
        json.loads(line)["match"]
        for line in postnet("match", second, *store, "--format", "jsonl")[1].splitlines()
    ]
    pairs = [
        (match and Path(match).name, label.same_as)
        for match, label in zip(found, read_labels(second), strict=True)
    ]
    assert all(match in (None, true) for match, true in pairs)
    assert sum(match is not None for match, _ in pairs) >= 10
