import io
import multiprocessing
import random

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from postnet.errors import FontError
from postnet.synthesis.ink.digits import RealDigits, load_digits
from postnet.synthesis.ink.fonts import BUNDLED_FONT, Font, FontSet
from postnet.synthesis.ink.lines import draw_line
from postnet.synthesis.ink.pen import Pen
from postnet.synthesis.ink.strokes import letters_of
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.phrases import Phrases


def box_font(path, inked, blank=""):
    def box(width):
        pen = TTGlyphPen(None)
        if width:
            pen.moveTo((0, 0))
            for corner in ((0, 800), (width, 800), (width, 0)):
                pen.lineTo(corner)
            pen.closePath()
        return pen.glyph()

    glyphs = {".notdef": box(300), "inked": box(800), "blank": box(0)}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap(
        dict.fromkeys(map(ord, inked), "inked") | dict.fromkeys(map(ord, blank), "blank")
    )
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.save(path)
    return path


def test_blank_and_missing_glyphs_come_from_the_fallback(tmp_path, fonts):
    font = Font(box_font(tmp_path / "boxes.ttf", "한국광역동길번층", blank="똠"))
    assert len(font.glyph("한").ink) == pytest.approx(40, abs=1)
    assert font.glyph("똠") is None
    assert font.glyph("가") is None
    assert fonts.glyph(font, "똠") is fonts.fallback.glyph("똠")


def test_a_place_without_a_korean_font_is_an_error(tmp_path):
    box_font(tmp_path / "latin.ttf", "abc")
    with pytest.raises(FontError, match="draws no Hangul"):
        FontSet([tmp_path])
    with pytest.raises(FontError, match="no Korean font"):
        FontSet([tmp_path / "missing"])


def test_drawn_lines_use_only_the_alphabet_which_the_bundled_font_covers(directory, fonts):
    phrases, rng = Phrases(directory), random.Random(0)
    assert all(fonts.fallback.glyph(character) for character in phrases.alphabet.strip())
    for index in range(300):
        ink, text = draw_line(phrases, fonts, rng, 480, handwritten=index % 2 == 0)
        assert ink.shape == (48, 480)
        assert set(text) <= set(phrases.alphabet)
        assert ink.any() or not text


def test_envelopes_repeat_and_their_labels_are_true():
    maker = MailMaker(FontSet(hand=[BUNDLED_FONT]), hand_share=0.5, plain=True)
    assert maker.make(1, 0) == maker.make(1, 0) != maker.make(2, 0)
    for index in range(8):
        envelope = maker.make(1, index)
        grey, label = np.asarray(Image.open(io.BytesIO(envelope.jpeg))), envelope.label
        assert label["road"] + label["number"] in "".join(line["text"] for line in label["lines"]).replace(
            " ", ""
        )
        for x0, y0, x1, y1 in (line["box"] for line in label["lines"]):
            assert 0 <= x0 < x1 <= grey.shape[1]
            assert np.ptp(grey[y0:y1, x0 : x0 + 12]) > 25


@given(st.characters(min_codepoint=ord("가"), max_codepoint=ord("힣")), st.integers(0, 1000))
def test_a_simulated_writer_draws_any_syllable_and_never_twice_alike(fonts, syllable, seed):
    pen = Pen(random.Random(seed), fonts.fallback)
    first, second = pen.glyph(syllable), pen.glyph(syllable)
    assert 12 <= len(first.ink) <= 70
    assert first.top < 0 < first.top + len(first.ink)
    assert not np.array_equal(first.ink, second.ink)


@pytest.mark.parametrize(
    ("syllable", "letters"),
    [("가", ("ㄱ", "ㅏ", "")), ("왔", ("ㅇ", "ㅗㅏ", "ㅅㅅ")), ("뚫", ("ㄷㄷ", "ㅜ", "ㄹㅎ"))],
)
def test_syllables_come_apart_into_simple_letters(syllable, letters):
    assert letters_of(syllable) == letters


def test_real_digits_stand_in_for_a_fonts(fonts, tmp_path):
    image = np.zeros((28, 28), int)
    image[4:24, 8:20] = 255
    (tmp_path / "digits.csv").write_text(",".join(map(str, [*image.flat, 7])))
    writer = RealDigits(load_digits(tmp_path / "digits.csv"), random.Random(0), fonts.fallback)
    assert (writer.glyph("7").ink > 128).mean() > 0.85
    assert writer.glyph("8") is fonts.fallback.glyph("8")
    (tmp_path / "digits.csv").write_text("1,2,3")
    with pytest.raises(FontError, match="784 pixels"):
        load_digits(tmp_path / "digits.csv")


def test_workers_draw_the_files_that_one_process_draws(tmp_path, fonts, monkeypatch):
    monkeypatch.setattr("postnet.synthesis.mail.maker.PIECES_OF_A_WORKER", 1)
    maker, alone, shared = MailMaker(fonts, 0.0, plain=True), tmp_path / "alone", tmp_path / "shared"
    paths = maker.save(shared, 4, 3, cores=2)
    next(paths)
    assert len(multiprocessing.active_children()) >= 2
    assert len(list(paths)) + 1 == len(list(maker.save(alone, 4, 3))) == 4
    assert all(path.read_bytes() == (shared / path.name).read_bytes() for path in alone.iterdir())
