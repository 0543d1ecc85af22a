import io
import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from postnet.address.tagging.fields import Field
from postnet.errors import FontError, TableError
from postnet.io.labels import read_labels
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.sheets import Sheet
from postnet.synthesis.mail.carriers import FORMS
from postnet.synthesis.mail.choices import CAPTURES, EVENTS, KINDS, LETTER_CUES, choose
from postnet.synthesis.mail.elements import Text, Type, wrapped
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.destinations import Destination
from postnet.synthesis.text.marked import marked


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
def test_the_recipients_street_is_whole_and_on_the_paper_or_else_unreadable(maker, index):
    plan = maker.plan(1, index)
    width, height, items = plan.scene.layers[-1].paper.content
    own = [item for item in items if isinstance(item, Text) and item.role == "recipient"]
    assert all(len(item.fields) == len(item.text) for item in own)
    streets = [item for item in own if Field.STREET in item.fields and not item.struck]
    legible = "".join(
        one
        for item in streets
        for one, field in zip(item.text, item.fields, strict=True)
        if field == Field.STREET
    )
    if plan.choices.event != "returned":  # whose sticker may cover anything
        street = plan.recipient.street.text.replace(" ", "")
        assert (street in legible.replace(" ", "")) == (plan.choices.fault is None)
    for x0, y0, x1, y1 in (item.box for item in streets):
        assert 0 <= x0 < x1 <= width and 0 <= y0 < y1 <= height


def test_every_carriers_form_and_every_event_is_drawn(maker):
    plans = [maker.plan(4, index) for index in range(250)]
    assert {plan.style for plan in plans} == {*KINDS, *FORMS} - {"waybill"}
    assert {plan.choices.event for plan in plans} == {*EVENTS}


@given(st.text("가나 A1-", max_size=40), st.floats(2, 20), st.booleans())
def test_wrapping_loses_no_character_and_says_where_it_cut_a_word(text, width, anywhere):
    rows = wrapped(marked(" ".join(text.split())), Type(0, 1.0), width, anywhere)
    assert "".join(("" if glued else " ") + row.text for row, glued in rows).split() == text.split()
    assert anywhere or not any(glued for _, glued in rows)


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


def test_plain_envelopes_are_level_at_200_dpi_and_mostly_need_only_the_first_round(fonts, reader):
    maker = MailMaker(fonts, 0.0, plain=True)
    pieces = [maker.make(1, index) for index in range(10)]
    for piece in pieces:
        width, height = Image.open(io.BytesIO(piece.jpeg)).size
        assert 175 <= round(width * 25.4 / 200) <= 235 and 100 <= round(height * 25.4 / 200) <= 125
        assert piece.label.keys() == {"style", "handwritten", "postcode", "road", "number", "block", "lines"}
    records = list(reader.read_many([piece.jpeg for piece in pieces]))
    assert [record.postcode for record in records] == [piece.label["postcode"] for piece in pieces]
    assert sum(record.sender is None for record in records) >= 8  # which only the second round reads


def test_a_plain_envelope_without_a_recipient_has_no_block(fonts):
    piece = MailMaker(fonts, 0.0).make_plain("any", Destination([], {"trap": "unaddressed"}), "first")
    assert piece.label.keys() == {"style", "handwritten", "trap"}


def test_the_pieces_of_a_mailing_differ_only_where_their_words_do(fonts):
    maker = MailMaker(fonts, 0.0)
    one, other = (
        maker.make_plain("bulk", Destination(["대전 유성구 가정로 218", flat, "34129"], {}), "first")
        for flat in ("803호", "808호")
    )
    grey = [np.array(Image.open(io.BytesIO(piece.jpeg)), int) for piece in (one, other)]
    rows, columns = np.nonzero(abs(grey[0] - grey[1]) > 30)
    x0, y0, x1, y1 = one.label["lines"][1]["box"]
    assert len(rows) and y0 - 4 <= rows.min() <= rows.max() <= y1 + 4
    assert x0 - 4 <= columns.min() <= columns.max() <= x1 + 4


def test_synth_gives_every_piece_a_recipient_unless_it_is_asked_not_to(postnet, tmp_path):
    for share in (0, 1):
        assert postnet("synth", tmp_path / str(share), "--count", 3, "--unaddressed-share", share)[0] == 0
        labels = read_labels(tmp_path / str(share))
        assert {label.is_addressed for label in labels} == {not share}
        assert all(label.all_lines and label.kind in {*KINDS, *FORMS} for label in labels)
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
