import math
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from postnet.address.tagging.blocks import _clustered
from postnet.address.tagging.features import describe_piece, describe_text
from postnet.address.tagging.fields import Field
from postnet.address.tagging.network import logits_of
from postnet.address.tagging.tagger import Tagger, bundled_tagger, inputs_of
from postnet.address.tagging.text_lines import PieceText, Rectangle, TextLine
from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.io.labels import FIELDS
from postnet.synthesis.text.phrases import Phrases
from postnet.training.mail import simulated_mail
from postnet.training.tagger.examples import simulated_examples, stacked
from postnet.training.tagger.module import TORCH

STORED = Path(__file__).parents[2] / "data" / "model-format-2" / "stored-tagger.safetensors"
ROWS = ["받는 분", "대전 유성구 가정로 218", "101동 1203호", "김가나 님", "", "서울 중구 세종대로 110"]


def piece_of(turn=0.0, zoom=1.0):
    centre, lines = Rectangle(800 * zoom, 800 * zoom, 0, 0, turn), []
    for row, text in enumerate(ROWS):
        length = 26 * len(text) + 30
        x, y = centre.point((length / 2 - 400) * zoom, (47 * row + 3 * row**2 - 200) * zoom)
        lines.append(TextLine(text, (0, 0, 1, 1), Rectangle(x, y, length * zoom, 30 * zoom, turn)))
    return PieceText(lines, (1600 * zoom,) * 2, True)


def test_a_padded_batch_in_torch_gives_what_numpy_gives_each_page(directory):
    examples, weights = (
        list(simulated_examples(simulated_mail(Phrases(directory)), 1, range(4))),
        bundled_tagger().weights,
    )
    together = logits_of(
        {name: torch.tensor(one) for name, one in weights.items()}, stacked(examples).inputs, TORCH
    )
    fields = together.fields.split([len(one.fields) for one in examples])
    for index, one in enumerate(examples):
        alone, count = logits_of(weights, inputs_of([one.page])), len(one.lines)
        np.testing.assert_allclose(fields[index], alone.fields, atol=2e-3)
        np.testing.assert_allclose(together.parties[index, :count], alone.parties[0], atol=2e-3)
        np.testing.assert_allclose(together.links[index, :count, :count], alone.links[0], atol=2e-3)


@given(st.floats(0.3, 4), st.integers(0, 3), st.permutations(range(len(ROWS))))
def test_tags_depend_neither_on_resolution_nor_turn_nor_order(zoom, quarters, order):
    moved = piece_of(quarters * math.pi / 2, zoom)
    plain = bundled_tagger().tag(describe_piece(piece_of()))
    other = bundled_tagger().tag(
        describe_piece(moved._replace(lines=[moved.lines[index] for index in order]))
    )
    np.testing.assert_allclose(other.parties, plain.parties[order], atol=1e-3)
    for own, index in zip(other.fields, order, strict=True):
        np.testing.assert_allclose(own, plain.fields[index], atol=1e-3)


@given(st.lists(st.text(max_size=12).map(lambda text: " ".join(text.split())), min_size=1, max_size=4))
def test_any_text_gets_a_distribution_for_each_character(texts):
    tags = bundled_tagger().tag(describe_text(texts))
    assert [len(own) for own in tags.fields] == [len(text.replace(" ", "")) for text in texts]
    np.testing.assert_allclose(np.concatenate(tags.fields).sum(1), 1)


@pytest.mark.parametrize("seed", range(20))
def test_blocks_are_those_of_scipys_average_linkage(seed):
    apart = np.random.default_rng(seed).random(36)
    names = hierarchy.fcluster(hierarchy.average(apart), 0.5, "distance")
    expected = {frozenset(np.flatnonzero(names == name).tolist()) for name in names}
    assert set(map(frozenset, _clustered(list(range(9)), 1 - squareform(apart)))) == expected


def test_labels_know_every_field():
    assert set(FIELDS) == {field.name.lower() for field in Field}


def test_a_format_1_tagger_opens_and_gives_what_it_gave():
    tags = Tagger.load(STORED).tag(describe_piece(piece_of()))
    found = [*tags.parties[1], *tags.fields[2][0, :2], tags.glued[2], tags.links[1, 2]]
    np.testing.assert_allclose(found, [0.1771, 0.0962, 0.7267, 0.0905, 0.0097, 0.3479, 0.006], atol=1e-3)


def test_a_damaged_or_foreign_tagger_is_refused(tmp_path):
    Tagger({"line": bundled_tagger().weights["line"]}).save(path := tmp_path / "tagger.safetensors")
    with pytest.raises(ModelError, match="not those of a tagger"):
        Tagger.load(path)
    with pytest.raises(ModelError, match="not a postnet page tagger"):
        Tagger.load(ASSETS / "detector.safetensors")
