from pathlib import Path

import numpy as np
import pytest

from postnet.address.parsing.lattice import as_typed
from postnet.address.recipient.candidates import find_candidates
from postnet.address.recipient.choice import Chooser, choose_recipient
from postnet.address.recipient.scoring.cues import with_whole_cues
from postnet.address.recipient.scoring.scorer import Scorer
from postnet.address.recipient.scoring.signs import signs_of
from postnet.address.search.judge import Judge
from postnet.address.tagging.blocks import find_blocks
from postnet.address.tagging.features import describe_piece
from postnet.address.tagging.text_lines import PieceText, Rectangle, TextLine
from postnet.errors import ModelError
from postnet.io.files import ASSETS

DATA = Path(__file__).parents[2] / "data"
TO = ["대전 유성구 가정로 218", "가나연구소 귀중", "34129"]
FROM = ["서울 중구 세종대로 110", "다라상사", "04524"]
SMUDGED = ["댸졘 윾셩긔 갸뎽뢰 2l8", "가나연구소 귀중"]


def piece_of(*paragraphs, size=(1730, 866)):
    lines = []
    for x, y, texts in paragraphs:
        for row, text in enumerate(texts):
            box = x, y + 45 * row, x + 26 * len(text), y + 45 * row + 30
            lines.append(TextLine(text, box, Rectangle.of(box), as_typed(text)[0]))
    return PieceText(lines, size, True)


@pytest.fixture(scope="module")
def judge():
    return Judge(max_error=0.02)


@pytest.fixture(scope="module")
def chooser():
    return Chooser.load(None)


@pytest.fixture(scope="module")
def scorer():
    return Scorer.load(ASSETS / "scorer-start.safetensors")


@pytest.fixture(scope="module")
def choose(judge, chooser):
    def choose(*paragraphs):
        record, kept, *_ = choose_recipient(judge, chooser, piece_of(*paragraphs))
        return record.reason_code or record.postcode, [line.text for line in kept]

    return choose


def candidates_on(piece, judge, chooser):
    return find_candidates(judge, find_blocks(piece.lines, chooser.tagger.tag(describe_piece(piece))))


CLUTTERED = {
    "a cue": [(860, 475, ["받는 사람"]), (900, 520, TO)],
    "a misread cue": [(860, 475, ["받는 사림"]), (900, 520, TO)],
    "a sentence under it": [(900, 520, [*TO, "주소가 바뀌면 알려 주십시오"])],
    "a slogan after the name": [(900, 520, [*TO, "봄맞이 할인 행사"])],
    "a slogan apart": [(900, 380, ["함께 만드는 내일"]), (900, 520, TO)],
    "the sender in the corner": [(110, 70, FROM), (900, 520, TO)],
    "the sender close above": [(800, 330, ["보내는 사람", *FROM]), (800, 510, ["받는 사람", *TO])],
    "the sender below": [(800, 150, ["받는 분", *TO]), (800, 500, ["보내는 분", *FROM])],
    "a footer with an address": [(150, 380, TO), (1200, 720, FROM[:2])],
    "a form with its cues in a column": [
        (500, 375, ["보 내 는 분"]),
        (900, 330, FROM),
        (500, 605, ["받 는 분"]),
        (900, 560, TO),
    ],
    "a signed footer": [(900, 420, TO), (900, 720, [FROM[0], "다라상사 드림"])],
}


@pytest.mark.parametrize("layout", CLUTTERED)
def test_only_the_destinations_lines_are_kept(choose, layout):
    assert choose(*CLUTTERED[layout]) == ("34129", TO)


def test_lines_that_stand_apart_are_kept_for_what_they_are(choose):
    parts = [
        (900, 380, ["대전 유성구"]),
        (900, 480, ["가정로 218"]),
        (900, 600, TO[1:2]),
        (1400, 720, TO[2:]),
    ]
    assert choose(*parts) == ("34129", ["대전 유성구", "가정로 218", *TO[1:]])


@pytest.mark.parametrize(
    "lines",
    [
        [f"{TO[0]} (부재시 경비실에 맡겨주세요)", *TO[1:]],
        [TO[0], "101동 1203호 (문 앞에 놓아주세요)", *TO[1:]],
        [f"{TO[0]} 고객센터 1203호", *TO[1:]],
        [TO[0], "From Seoul 3층", *TO[1:]],
    ],
)
def test_a_true_line_is_kept_though_it_sounds_like_a_notice_or_a_cue(choose, lines):
    assert choose((700, 480, lines)) == ("34129", lines)


def test_a_firm_that_is_named_like_a_signature_may_be_the_recipient(choose):
    lines = [TO[0], "주식회사 드림"]
    assert choose((110, 70, FROM), (700, 435, ["받는 사람", *lines])) == ("34129", lines)
    assert signs_of("다라상사 드림").signature and not signs_of(lines[1]).signature


def test_a_postcode_apart_is_kept_when_it_contradicts_too(choose):
    assert choose((900, 480, TO[:2]), (1400, 720, ["06236"]))[0] == "postcode_conflict"


ONLY_THE_SENDER = {
    "in the corner": [(110, 70, FROM)],
    "in the corner, with a person's name": [(110, 70, [FROM[0], "김가나 님"])],
    "under its cue": [(900, 480, ["보내는 사람", *FROM])],
    "signed": [(900, 480, [FROM[0], "김가나 올림"])],
    "above a smudge": [(700, 300, FROM), (900, 600, SMUDGED)],
    "under a smudge": [(150, 380, SMUDGED), (1200, 720, FROM[:2])],
    "at the left edge": [(100, 420, FROM)],
    "in the footer": [(900, 770, FROM[:2])],
    "far from a name": [(900, 380, TO[1:2]), (900, 690, FROM[:1])],
    "beside a name and its postcode": [(700, 300, FROM), (900, 600, ["김가나", "34129"])],
    "over its cue": [(900, 480, [FROM[0], "보내는 사람 김가나"])],
    "under a spaced cue": [(900, 480, ["보 내 는 사 람", *FROM])],
    "signed without a space": [(900, 480, [FROM[0], "김가나배상"])],
    "as the return address": [(900, 480, [f"반송 시 주소: {FROM[0]}"])],
    "beside a cue with a name": [(700, 300, FROM), (900, 600, ["받는 사람", "김가나"])],
    "beside a cue with nothing under it": [(700, 300, FROM), (900, 600, ["받는 사람"])],
}


@pytest.mark.parametrize("layout", ONLY_THE_SENDER)
def test_the_sender_never_stands_in_for_a_missing_or_unreadable_recipient(choose, layout):
    assert choose(*ONLY_THE_SENDER[layout])[0] in ("sender_address", "low_confidence")


def test_doubt_about_whose_address_it_is_lowers_the_confidence(judge, chooser):
    def read(*paragraphs):
        return choose_recipient(judge, chooser, piece_of(*paragraphs))

    clear = read((110, 70, FROM), (900, 520, TO))
    unclear = read((800, 330, TO), (800, 620, [FROM[0], "연구원 정문 앞"]))
    assert clear.record.confidence > 0.99
    assert (unclear.record.status, unclear.record.alternatives[0].postcode) == ("review", "34129")
    assert [line.text for line in unclear.lines] == TO
    assert unclear.record.alternatives[0].confidence <= unclear.chance < 0.98


def test_the_sender_is_given_only_where_it_is_verified(judge, chooser):
    def sender(texts):
        return choose_recipient(judge, chooser, piece_of((110, 70, texts), (900, 520, TO))).sender

    for texts in (FROM, [f"보내는 사람: {FROM[0]}", "김가나 올림"]):
        assert (sender(texts).postcode, str(sender(texts))) == ("04524", "서울특별시 중구 세종대로 110")
    assert sender(["서울 중구 없는길 110", "다라상사"]) is None


def test_a_stub_that_repeats_the_recipient_is_no_rival(choose):
    paragraphs = (100, 100, ["받는 분", *TO]), (100, 500, ["보내는 분", *FROM]), (1100, 100, TO[:2])
    assert choose(*paragraphs)[0] == "34129"


def test_two_blocks_that_touch_are_parted_and_each_keeps_its_own_postcode(judge, chooser):
    piece = piece_of((200, 100, FROM[:2]), (400, 215, FROM[2:]), (200, 255, TO[:2]))
    found = candidates_on(piece, judge, chooser)
    assert [(one.reading.record.postcode, one.block.lines) for one in found] == [
        ("04524", [0, 1, 2]),
        ("34129", [3, 4]),
    ]


def test_a_postmarks_date_is_no_lot_number(judge, chooser):
    piece = piece_of((700, 400, ["강원도 홍천군 홍천읍", "2026.03.12", "홍천로 342-10"]))
    (found,) = candidates_on(piece, judge, chooser)
    assert found.reading.record.address.number == "342-10"


def test_a_list_of_addresses_is_no_piece_of_mail(choose):
    rows = [
        (100 + 800 * (row % 2), 150 * (row // 2), [f"서울 중구 세종대로 {row + 10}"]) for row in range(14)
    ]
    assert choose(*rows)[0] == "too_much_text"


@pytest.mark.parametrize(
    ("text", "to", "sent"),
    [
        ("받 는 분", 1, 0),
        ("발는사람", 1, 0),
        ("TO:", 1, 0),
        ("송하인", 0, 1),
        ("보낸분", 0, 1),
        ("수량", 0, 0),
        ("대전", 0, 0),
    ],
)
def test_cues_are_known_through_spacing_and_misreading(text, to, sent):
    assert (signs_of(text).to_cue > 0.6, signs_of(text).from_cue > 0.6) == (to, sent)


@pytest.mark.parametrize("parts", [["받", "는", "분"], ["보내", "는분"], ["보내는", "사람"]])
def test_a_cue_in_several_rows_is_one_line(parts):
    piece = with_whole_cues(piece_of((100, 100, parts), (300, 100, ["가나", "상사"])))
    assert [line.text for line in piece.lines] == ["가나", "상사", "".join(parts)]


def test_a_format_1_scorer_opens_and_gives_what_it_gave(judge, chooser):
    stored = Scorer.load(DATA / "model-format-1" / "stored-recipient.safetensors")
    piece = piece_of((110, 70, FROM), (900, 520, TO))
    chances = stored.weigh(piece, candidates_on(piece, judge, chooser))
    np.testing.assert_allclose(chances, [[0.3333, 0.3493], [0.3311, 0.3777]], atol=1e-3)


def test_a_models_own_scorer_chooses_among_the_taggers_blocks(judge, scorer, tmp_path):
    swapped = {
        name: own[..., ::-1] if name.startswith("roles") else own for name, own in scorer.weights.items()
    }
    for own, postcode in ((scorer, "34129"), (scorer._replace(weights=swapped), "04524")):
        own.save(tmp_path / "recipient.safetensors")
        found = choose_recipient(judge, Chooser.load(tmp_path), piece_of((110, 70, FROM), (900, 520, TO)))
        assert found.record.postcode == postcode


def test_a_damaged_or_foreign_scorer_is_refused(tmp_path, scorer):
    scorer._replace(weights={"line": scorer.weights["line"]}).save(path := tmp_path / "recipient.safetensors")
    with pytest.raises(ModelError, match="not those of a scorer"):
        Scorer.load(path)
    with pytest.raises(ModelError, match="not a postnet recipient scorer"):
        Scorer.load(ASSETS / "detector.safetensors")
