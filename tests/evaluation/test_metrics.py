from dataclasses import replace
from pathlib import Path

import pytest

from postnet import Address, Line, Record
from postnet.evaluation.metrics import block_outcome, outcome, summarize
from postnet.io.labels import Label, LabelledLine

LABEL = Label(Path("a.jpg"), "34129", "가정로", "218", (LabelledLine("가정로 218 3층", None),))
RIGHT = Record(
    source="a.jpg",
    status="accepted",
    depth="building",
    postcode="34129",
    address=Address(road="가정로", number="218"),
)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "right"),
        ({"postcode": "34128"}, "wrong"),
        ({"address": Address(road="가정로", number="21")}, "wrong"),
        ({"depth": "road", "address": Address(road="가정북로")}, "wrong"),
        ({"depth": "road", "postcode": None}, "coarse"),
        ({"status": "review"}, "review"),
    ],
)
def test_outcomes(changes, expected):
    assert outcome(replace(RIGHT, **changes), LABEL) == expected


def test_any_answer_for_an_unaddressed_piece_is_wrong():
    assert outcome(RIGHT, Label(Path("a.jpg"), None, None, None, ())) == "wrong"


def test_character_error_ignores_spaces_and_the_cue():
    lines = tuple(Line(text=text, box=(0, 0, 1, 1)) for text in ("받는 사람", "가정로218 3충"))
    assert summarize([(replace(RIGHT, lines=lines), LABEL)])["cer"] == 12.5


@pytest.mark.parametrize(
    ("block", "expected"),
    [
        ((90, 90, 520, 210), "located"),
        ((100, 100, 500, 290), "text_added"),
        ((100, 100, 500, 150), "text_lost"),
        ((600, 400, 900, 500), "added_and_lost"),
        (None, "no_block"),
    ],
)
def test_block_errors_by_type(block, expected):
    lines = (LabelledLine("가정로 218", (100, 100, 500, 140)), LabelledLine("34129", (400, 160, 500, 200)))
    assert block_outcome(replace(RIGHT, block=block), replace(LABEL, lines=lines)) == expected
