"""What is made of tags, tried with the true ones, so that no network's mistake hides a fault."""

import random

import numpy as np
import pytest

from postnet.address.recipient.choice import Chooser, choose_recipient
from postnet.address.search.confidence import Confidence
from postnet.address.search.judge import Judge
from postnet.address.tagging.blocks import find_blocks, writing_of
from postnet.address.tagging.fields import Field, Party
from postnet.address.tagging.particulars import Copy, particulars_of
from postnet.address.tagging.queries import queries_of
from postnet.address.tagging.tagger import Tags
from postnet.address.tagging.text_lines import PieceText, Rectangle, text_of
from postnet.io.text import as_recognised
from postnet.synthesis.mail.scenes import planned_lines
from postnet.synthesis.text.marked import Marked, joined, marked
from postnet.synthesis.text.phrases import Phrases
from postnet.training.mail import simulated_mail
from postnet.training.tagger.simulation import Read


def true_tags(truths):
    blocks = np.array([one.block for one in truths])
    return Tags(
        [np.eye(len(Field))[list(one.fields)] for one in truths],
        np.eye(len(Party))[[one.party % 255 for one in truths]],
        np.array([one.glued for one in truths], float),
        ((blocks[:, None] == blocks) & (blocks > 0)).astype(float),
    )


class Oracle:
    def __init__(self, truths):
        self.tag = lambda page: true_tags(truths)


def perfectly_read(plan):
    read = [
        Read(
            Marked() if item.struck else Marked(as_recognised(item.text), item.marked.fields),
            Rectangle.through(corners.tolist()),
            item.role,
            item.block,
            item.glued,
            item.struck,
        )
        for item, corners, _ in planned_lines(plan.scene)
    ]
    return PieceText([one.line for one in read], plan.scene.size, True), [one.truth for one in read]


@pytest.fixture(scope="module")
def answers(directory):
    maker, judge, found = simulated_mail(Phrases(directory)), Judge(), []
    for plan in (maker.plan(5, index) for index in range(300)):
        piece, truths = perfectly_read(plan)
        found.append((plan, choose_recipient(judge, Chooser(Oracle(truths)), piece).record))
    return found


def deliverable(plan):
    return not (plan.choices.fault or "trap" in plan.recipient.truth) and plan.choices.event in (
        "",
        "forwarded",
    )


@pytest.mark.slow
def test_true_tags_give_the_true_building_in_every_form(answers):
    own = [(plan.recipient.truth, record) for plan, record in answers if deliverable(plan)]
    built = [(truth, record) for truth, record in own if record.depth == "building"]
    assert len(built) > 0.96 * len(own)
    for truth, record in built:
        assert {
            "postcode": record.postcode,
            "road": record.address.road,
            "number": record.address.number,
        } == truth


def test_true_tags_give_the_true_person_and_unit(answers):
    own = [(plan.recipient, record) for plan, record in answers if deliverable(plan) and record.address]
    people = [(one.who.person.text, record.addressee and record.addressee.person) for one, record in own]
    units = [
        (true, getattr(record.unit, part, None)) for one, record in own for part, true in one.unit.items()
    ]
    for pairs in (people, units):
        assert np.mean([true == given for true, given in pairs if true]) > 0.88
        assert (
            np.mean([true.replace(" ", "") != given.replace(" ", "") for true, given in pairs if given])
            < 0.01
        )


def test_nothing_is_accepted_without_one_recipient(answers):
    reasons = {"returned": "returned", "two_pieces": "several_addresses"}
    for plan, record in answers:
        if plan.choices.fault or plan.choices.event == "returned":
            assert record.status == "review"
        if plan.choices.event in reasons and "trap" not in plan.recipient.truth:
            assert record.reason_code == reasons[plan.choices.event]


@pytest.mark.parametrize(
    ("role", "postcode", "reason"),
    [
        ("recipient", "48058", "several_addresses"),
        ("recipient", "04529", None),
        ("sender", "48058", "sender_address"),
    ],
)
def test_a_second_recipient_that_cannot_be_placed_is_told_from_a_copy_by_its_postcode(role, postcode, reason):
    read = [
        Read(marked("서울 중구 세종대로 110", Field.STREET), Rectangle(400, 100, 200, 20), role, 1),
        Read(marked("뷁쀍꿻 퉯쒧뾿", Field.STREET), Rectangle(400, 200, 200, 20), "recipient", 2),
        Read(marked(postcode, Field.POSTCODE), Rectangle(400, 300, 200, 20), "recipient", 2),
    ]
    piece = PieceText([one.line for one in read], (800, 500), True)
    found = choose_recipient(Judge(), Chooser(Oracle([one.truth for one in read])), piece)
    assert found.record.reason_code == reason


def written(*rows, glued=False):
    """Each row is pairs of a field's name and its text."""
    texts = [
        joined((marked(text, Field[name]) for name, text in zip(row[::2], row[1::2], strict=True)), "")
        for row in rows
    ]
    read = [
        Read(text, Rectangle(0, 0, 0, 0), "recipient", 1, glued and place > 0)
        for place, text in enumerate(texts)
    ]
    return writing_of(
        [one.line.choices for one in read], true_tags([one.truth for one in read]), list(range(len(read)))
    )


def searched(writing):
    return [
        [text_of(max(slot, key=slot.get) for slot in line) for line in query.lines]
        for query in queries_of(writing)
    ]


@pytest.mark.parametrize(("chance", "joined_lines"), [(0.55, [0]), (0.95, [0, 1])])
def test_a_postcode_that_stands_apart_joins_a_block_only_if_it_is_surely_of_its_party(chance, joined_lines):
    read = [
        Read(marked("세종대로 110", Field.STREET), Rectangle(100, 0, 200, 20), "recipient", 1),
        Read(marked("04524", Field.POSTCODE), Rectangle(100, 300, 60, 20), "recipient", 2),
    ]
    tags = true_tags([one.truth for one in read])
    tags.parties[1, [Party.RECIPIENT, Party.SENDER]] = chance, 1 - chance
    assert [block.lines for block in find_blocks([one.line for one in read], tags)] == [joined_lines]


def test_names_and_lot_numbers_are_not_searched():
    row = [
        "PERSON",
        "김가나 ",
        "REGION",
        "대전 유성구 ",
        "LOT",
        "가정동 161 ",
        "DETAIL",
        "(",
        "STREET",
        "가정로 218",
        "DETAIL",
        ")",
    ]
    assert searched(written(row, ["POSTCODE", "34129"])) == [["대전 유성구 가정동", "가정로 218", "34129"]]


def test_a_cue_that_touches_a_road_may_be_dropped_also_after_a_speck():
    writing = written(["STREET", "x받고강로 99"])
    writing.slots[1] = {"": 0.9, "(": 0.1}
    writing.fields[1], writing.fields[2, Field.CUE] = 0, 1
    (query,) = queries_of(writing._replace(text=writing.text.replace("x", "\0")))
    assert query.lines[0][1][""] > query.lines[0][1]["받"]


def test_a_mistaken_tag_shortens_neither_a_road_nor_a_number():
    row = ["REGION", "서울 양천구 ", "PERSON", "목동", "STREET", "중앙로 15", "TELEPHONE", "3"]
    assert searched(written(row)) == [["서울 양천구 목동중앙로 153"]]


@pytest.mark.parametrize(("glued", "rows"), [(True, ["가정로 218"]), (False, ["가정로 21", "8"])])
def test_a_row_that_wraps_within_a_number_is_joined(glued, rows):
    assert searched(written(["STREET", "가정로 21"], ["STREET", "8"], glued=glued)) == [rows]


def particulars(*writings):
    return particulars_of([Copy(writing, ()) for writing in writings], Confidence())


def doubtful(writing, character, chance):
    slots = [{character: chance, "7": 1 - chance} if character in slot else slot for slot in writing.slots]
    return writing._replace(slots=slots)


FLAT = ["BUILDING", "305", "DETAIL", "동 ", "ROOM", "1204", "DETAIL", "호"]


def test_a_part_that_is_not_sure_is_null_and_the_others_stay():
    found = particulars(doubtful(written(FLAT), "1", 0.6))
    assert (found.unit.building, found.unit.room, found.detail) == ("305", None, "305동 1204호")


def test_a_copy_confirms_a_doubtful_part_or_disputes_a_sure_one():
    unsure, other = doubtful(written(FLAT), "1", 0.8), written([text.replace("1", "7") for text in FLAT])
    assert particulars(unsure).unit.room is None
    assert particulars(unsure, unsure).unit.room == "1204"
    assert particulars(doubtful(written(FLAT), "1", 0.95), doubtful(other, "2", 0.95)).unit.room is None


@pytest.mark.parametrize("seed", range(10))
def test_doubtful_tags_never_leave_a_part_of_a_number(seed):
    writing = written(["DETAIL", "본관 1588-1234"])
    share = np.random.default_rng(seed).uniform(0.1, 0.9, 9)
    writing.fields[-9:, Field.DETAIL], writing.fields[-9:, Field.TELEPHONE] = share, 1 - share
    assert particulars(writing).detail in ("본관", "본관 1588-1234")


def test_a_bracket_that_loses_its_lot_keeps_no_comma():
    writing = written(["DETAIL", "2층 (", "LOT", "하계동 154-12", "DETAIL", ", 본관)"])
    assert particulars(writing).detail == "2층 (본관)"


def test_a_name_with_an_unreadable_character_is_no_person():
    assert particulars(written(["PERSON", "김?나", "CUE", " 귀하"])).addressee is None


def test_a_name_that_wraps_is_whole():
    assert particulars(written(["PERSON", "김가"], ["PERSON", "나"], glued=True)).addressee.person == "김가나"


@pytest.mark.parametrize("seed", range(30))
def test_any_tags_give_queries_and_particulars(seed):
    rng, noise = random.Random(seed), np.random.default_rng(seed)
    rows = [
        ["OTHER", "가" + "".join(rng.choices("가로1- ()[],지하?", k=rng.randint(0, 12)))] for _ in range(3)
    ]
    writing = written(*rows, glued=seed % 2)
    shares = noise.dirichlet([0.05] * len(Field), len(writing.text)) * writing.fields.sum(1, keepdims=True)
    writing = writing._replace(fields=shares)
    for query in queries_of(writing):
        slots = zip((slot for line in query.lines for slot in line), query.origins, strict=True)
        assert all(slot.keys() - {""} == writing.slots[at].keys() - {""} for slot, at in slots)
    assert "\0" not in repr(particulars(writing))
