import pytest

from postnet.address.destination import choose_destination
from postnet.address.interpreter import Judge
from postnet.address.lattice import as_typed
from postnet.address.read_lines import ReadLine

TO = ["대전 유성구 가정로 218", "가나연구소 귀중", "34129"]
FROM = ["서울 중구 세종대로 110", "다라상사", "04524"]
SMUDGED = ["댸졘 윾셩긔 갸뎽뢰 2l8", "가나연구소 귀중"]


@pytest.fixture(scope="module")
def choose():
    judge = Judge()

    def choose(*paragraphs):
        lines = [
            ReadLine(text, (x, y + 45 * row, x + 26 * len(text), y + 45 * row + 30), as_typed(text)[0])
            for x, y, texts in paragraphs
            for row, text in enumerate(texts)
        ]
        record, kept, *_ = choose_destination(judge, lines, (1730, 866))
        return record.reason_code or record.postcode, [line.text for line in kept]

    return choose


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
    "a sender by a gate": [(800, 330, TO), (800, 620, [FROM[0], "연구원 정문 앞"])],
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
        [TO[0], "주식회사 드림"],
    ],
)
def test_a_true_line_is_kept_though_it_sounds_like_a_notice_or_a_cue(choose, lines):
    assert choose((700, 480, lines)) == ("34129", lines)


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
    assert choose(*ONLY_THE_SENDER[layout])[0] == "sender_address"


def test_two_addresses_with_nothing_to_tell_them_apart_go_to_review(choose):
    assert choose((700, 350, FROM), (900, 620, [TO[0], "가나연구소"]))[0] == "several_addresses"
