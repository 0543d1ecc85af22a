"""What a site makes of whole pieces."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

from postnet import Reader
from postnet.address.parsing.lattice import as_typed
from postnet.address.recipient.candidates import Candidate, with_the_area
from postnet.address.recipient.choice import Chooser, choose_recipient
from postnet.address.recipient.records import record_of
from postnet.address.search.judge import Judge, answers_in
from postnet.address.site.area import Area
from postnet.address.site.site import Site
from postnet.address.tagging.text_lines import PieceText, Rectangle, TextLine

EXAMPLES = Path(__file__).parents[3] / "examples" / "site"
HOME, AWAY = "대전 유성구 가정로 218", "서울 중구 세종대로 110"
AREA, ROSTER = f"{HOME} (가나연구소)", EXAMPLES / "roster.csv"


@pytest.fixture(scope="module")
def judge():
    return Judge(max_error=0.1)


@pytest.fixture(scope="module")
def answer(judge):
    chooser, site = Chooser.load(None), Site([AREA], ROSTER)

    def answer(*to, sender=(AWAY, "다라상사", "04524")):
        lines = []
        for x, y, texts in ((110, 70, ["보내는 사람", *sender]), (900, 480, ["받는 사람", *to])):
            for row, text in enumerate(texts):
                box = x, y + 45 * row, x + 26 * len(text), y + 45 * row + 30
                lines.append(TextLine(text, box, Rectangle.of(box), as_typed(text)[0]))
        piece = PieceText(lines, (1730, 866), True)
        return record_of(site.answer(choose_recipient, judge, chooser, piece), piece, "")

    return answer


@pytest.mark.parametrize(
    "lines",
    [
        ["대전 유성구 다라연구원", "이영희 귀하", "34129"],
        ["대전 유성구 가나연구소", "이영희 귀하"],
        ["대전광역시 유성구", "총무팀 이영희 귀하"],
    ],
)
def test_mail_without_a_street_is_for_the_building_that_it_points_to(answer, lines):
    record = answer(*lines)
    assert (record.postcode, record.address.number, record.roster.place) == ("34129", "218", "본관 우편함 1")


@pytest.mark.parametrize(
    "lines",
    [
        ["대전 유성구 가나연구소", "이영희 귀하", "34141"],
        ["부산 해운대구 가나연구소", "이영희 귀하"],
        ["대전 유성구 대학로", "가나연구소 이영희 귀하", "34129"],
        ["대전 유성구 가정로 2l8O", "가나연구소 이영희 귀하", "34129"],
        ["대전광역시 유성구", "이영희 귀하"],
    ],
)
def test_nothing_is_pulled_to_the_building(answer, lines):
    record = answer(*lines)
    assert (record.status, record.roster) == ("review", None)


def test_a_neighbours_mail_is_held_back_with_its_own_address(answer):
    record = answer("대전 유성구 가정로 217", "이영희 귀하", sender=(HOME, "가나연구소", "34129"))
    assert (record.reason_code, record.roster, record.addressee.person) == ("outside_area", None, "이영희")
    assert [one.address.number for one in record.alternatives] == ["217"]


def test_a_local_sender_is_not_the_recipient(answer):
    record = answer(sender=(HOME, "가나연구소 총무팀 이영희", "34129"))
    assert (record.status, record.roster) == ("review", None)
    assert answer(HOME, "박지훈 귀하", sender=(HOME, "총무팀 이영희")).roster.name == "박지훈"


def test_the_area_settles_a_doubtful_digit_and_not_a_clear_one(judge):
    def first(judge, digit):
        (line,) = as_typed("대전 유성구 가정로 21")
        return answers_in(judge.interpret([[*line, digit]], "").record)[0]

    inside, doubtful = judge.within(Area([HOME], judge).holds), {"7": 0.55, "8": 0.45}
    assert (first(judge, doubtful).address.number, first(inside, doubtful).address.number) == ("217", "218")
    assert first(inside, {"7": 0.9, "8": 0.1}).address.number == "217"


@pytest.mark.parametrize(
    ("chances", "gains"), [([0.6, 0.4], True), ([0.05, 0.95], False), ([0.6, 0.0], False)]
)
def test_a_block_in_the_area_gains_only_what_a_doubtful_one_outside_loses(judge, chances, gains):
    blocks = [Candidate(None, judge.interpret(as_typed(text), ""), frozenset()) for text in (HOME, AWAY)]
    before = np.array([chances, 1 - np.array(chances)]).T
    after = with_the_area(judge.within(Area(["대전"], judge).holds), blocks, before)
    assert after[0, 0] > 0.9 if gains else np.allclose(after, before)
    assert with_the_area(judge, blocks, before) is before


def test_the_examples_get_their_places_and_follow_a_move(postnet, tmp_path):
    store, moved = tmp_path / "mail.db", tmp_path / "moved.csv"
    options = "--area", AREA, "--roster", ROSTER, "--store", store, "--threads", 1, "--max-error", 0.02
    rows = csv.DictReader(io.StringIO(postnet("read", EXAMPLES, *options, "--format", "csv")[1]))
    assert [row["roster_place"] or row["reason_code"] for row in rows] == [
        *["본관 우편함 1", "연구동 우편함 1", "연구동 우편함 2", "본관 101호"],
        *["unknown_addressee", "outside_area"],
    ]
    moved.write_text(
        ROSTER.read_text("utf-8").replace("연구동 우편함 2", "별관 1").replace("이영희", "이수"), "utf-8"
    )
    _, out, err = postnet("sort", "--store", store, "--roster", moved, "--format", "jsonl")
    places = [row["roster"]["place"] for row in map(json.loads, out.splitlines()) if row["roster"]]
    assert places == ["별관 1", "본관 101호", "본관 우편함 1", "연구동 우편함 1"]
    assert "1 piece followed the roster" in err and "no longer has the row of 1 piece" in err


def test_a_roster_alone_works_on_a_crop_and_causes_no_second_round(new_page, monkeypatch):
    reader, page = Reader(device="cpu", roster=ROSTER, max_error=0.02), new_page(700, 200)
    page.lines([HOME, "총무팀 김민수 귀하"], 40, 40)
    assert reader.read(page.grey(), layout="block").roster.place == "본관 우편함 2"
    answers, real = [], Site.answer
    monkeypatch.setattr(Site, "answer", lambda *given: answers.append(given) or real(*given))
    page = new_page()
    page.lines([HOME, "오하늘 귀하", "34129"], 900, 520)
    assert (reader.read(page.grey()).reason_code, len(answers)) == ("unknown_addressee", 1)
