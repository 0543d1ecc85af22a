import io
import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from postnet.errors import FontError, TableError
from postnet.io.labels import read_labels
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.mail.choices import CAPTURES, KINDS, LETTER_CUES, choose
from postnet.synthesis.mail.elements import Text
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.scenes import planned_lines
from postnet.synthesis.sheets import Sheet


@pytest.fixture(scope="module")
def maker():
    return MailMaker(FontSet(pen_share=1), 0.3, unaddressed_share=0.3)


def test_held_out_combinations_are_new_although_each_of_their_choices_is_not():
    rng = random.Random(0)
    seen, unseen = (
        {choose(rng, rng.random() < 0.3, True, part)[:4] for _ in range(5000)}
        for part in ("training", "held-out")
    )
    assert len(unseen) > 30 and not seen & unseen
    assert list(map(set, zip(*seen, strict=True))) == [{*KINDS}, {*LETTER_CUES}, {*CAPTURES}, {True, False}]


@given(st.integers(0, 10**6))
def test_the_recipient_is_whole_and_on_the_paper_or_else_unreadable(maker, index):
    plan = maker.plan(1, index)
    width, height, items = plan.scene.layers[-1].paper.content
    own = [item for item in items if isinstance(item, Text) and item.role == "recipient"]
    for x0, y0, x1, y1 in (item.box for item in own):
        assert 0 <= x0 < x1 <= width and 0 <= y0 < y1 <= height
    legible = " ".join(item.text for item in own if not item.struck)
    assert (" ".join(plan.recipient.parts.words) in legible) == (plan.choices.fault is None)
    assert all(line.whole for line in planned_lines(plan.scene) if line.item.role == "recipient")


def test_each_labelled_line_lies_on_its_ink(maker):
    contrasts = []
    for index in range(8):
        piece = maker.make(2, index)
        grey = np.array(Image.open(io.BytesIO(piece.jpeg)), float)
        for line in piece.label["all_lines"]:
            mask = Image.new("1", grey.shape[::-1])
            ImageDraw.Draw(mask).polygon(np.ravel(line["corners"]).tolist(), 1)
            if not line.get("partial"):
                contrasts.append(grey[np.array(mask)].std())
    assert len(contrasts) > 50
    assert np.quantile(contrasts, 0.05) > 8


def test_a_seed_gives_one_piece_and_each_pass_another_picture_of_it(maker):
    first, again, second = maker.make(3, 0), maker.make(3, 0), maker.make(3, 0, "second")
    assert first == again and first.jpeg != second.jpeg
    assert first.label["sender"] == second.label["sender"]


def test_synth_gives_every_piece_a_recipient_unless_it_is_asked_not_to(postnet, tmp_path):
    for share in (0, 1):
        assert postnet("synth", tmp_path / str(share), "--count", 3, "--unaddressed-share", share)[0] == 0
        labels = read_labels(tmp_path / str(share))
        assert {label.is_addressed for label in labels} == {not share}
        assert all(label.all_lines and label.kind in KINDS for label in labels)
    assert postnet("synth", tmp_path / "plain", "--count", 1, "--plain", "--unaddressed-share", 0.5)[0] == 2


@pytest.mark.parametrize(
    "line", [{"corners": [[0, 0], [1, 1]]}, {"corners": [[0, "x"]] * 4}, {"text": "가"}, 5]
)
def test_a_line_without_a_place_is_refused_with_its_row(tmp_path, line):
    (tmp_path / "labels.jsonl").write_text(json.dumps({"file": "a.jpg", "all_lines": [line]}))
    with pytest.raises(TableError, match="line 1"):
        read_labels(tmp_path)


def test_a_sheet_gives_the_syllables_that_were_written_on_it(tmp_path):
    scan = Image.new("L", (50 * 20, 47 * 20), 255)
    ImageDraw.Draw(scan).rectangle((24, 5, 28, 14), 0)
    scan.save(tmp_path / "sheet.png")
    sheet = Sheet(tmp_path / "sheet.png")
    assert (sheet.glyph("가"), sheet.glyph("각").ink.shape, sheet.glyph("1")) == (None, (40, 20), None)
    scan.crop((0, 0, 1000, 900)).save(tmp_path / "sheet.png")
    with pytest.raises(FontError, match="50 by 47"):
        FontSet(sheets=[tmp_path])
