import random

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.cluster.hierarchy import fcluster, linkage
from torch.nn import functional as F

from postnet.detection.geometric.gaps import classify_gaps, split_in_two
from postnet.detection.geometric.words import find_words
from postnet.evaluation.words import measure_words, scanned_pages
from postnet.ops.thinning import thin
from postnet.papers import word_segmentation
from postnet.synthesis.text.phrases import Phrases

BOTH = pytest.mark.parametrize("find", [find_words, word_segmentation.find_words])


@given(st.integers(0, 1000), st.integers(2, 25), st.integers(0, 4))
def test_two_clusters_equal_scipys_average_linkage(seed, count, padding):
    gaps = np.random.default_rng(seed).uniform(0, 30, count)
    cluster = fcluster(linkage(gaps[:, None], "average"), 2, "maxclust")
    padded, members = (
        F.pad(torch.tensor(gaps), (0, padding))[None],
        torch.arange(count + padding)[None] < count,
    )
    assert split_in_two(padded, members)[0].tolist() == [
        *(cluster == cluster[gaps.argmax()]),
        *[False] * padding,
    ]


@pytest.mark.parametrize(
    ("gaps", "spaces"),
    [
        ([4, 23, 2, 5, 25, 4], [23, 25]),  # the paper's example
        ([3, 4, 5, 2], []),
        ([21, 24, 23], [21, 24, 23]),
        ([3, 22, 4, 66, 2, 24, 3], [22, 66, 24]),
        ([20], [20]),
        ([3], []),
    ],
)
def test_the_seven_steps(gaps, spaces):
    row, valid = torch.tensor([[*gaps, 0.0]]), torch.arange(len(gaps) + 1)[None] < len(gaps)
    assert row[classify_gaps(row, valid, torch.tensor([40]), torch.tensor([0]))].tolist() == spaces


def test_a_lone_gap_is_compared_with_the_line_before_in_its_block():
    gaps = torch.tensor([[4.0, 20, 5], [4, 0, 0], [4, 20, 5], [4, 0, 0]])
    wide = classify_gaps(gaps, gaps > 0, torch.full((4,), 40), torch.tensor([0, 0, 1, 2]))
    assert wide[:, 0].tolist() == [False, True, False, False]


@given(st.integers(0, 1000))
def test_thinning_keeps_components_and_holes_and_is_final(seed):
    blobs = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(30, 30)), 2) > 0.03
    skeleton = thin(torch.from_numpy(blobs)[None, None])

    def topology(mask):
        return ndimage.label(mask, np.ones((3, 3)))[1], ndimage.label(~np.pad(mask, 1))[1]

    assert topology(skeleton[0, 0].numpy()) == topology(blobs)
    assert not ndimage.binary_erosion(skeleton[0, 0], np.ones((3, 3))).any()
    assert torch.equal(thin(skeleton), skeleton)


SHAPES = {
    "(": [(8 * along**2, 20 + 20 * along) for along in np.linspace(-1, 1, 11)],
    "]": [(0, 0), (9, 0), (9, 40), (0, 40)],
    "-": [(0, 20), (14, 20)],
    "l": [(4, 0), (4, 40)],
    "ㅏ": [(0, 0), (0, 20), (9, 20), (0, 20), (0, 40)],
}


@BOTH
@pytest.mark.parametrize("slant", [0, 0.25])
@pytest.mark.parametrize("shape", SHAPES)
def test_symbols_part_a_word_and_letters_like_them_do_not(find, shape, slant):
    image = Image.new("1", (220, 60))
    draw = ImageDraw.Draw(image)
    points = [(x + slant * (20 - y), y + 10) for x, y in SHAPES[shape]]
    left, right = min(x for x, _ in points), max(x for x, _ in points)
    draw.line([(x - left + 83, y) for x, y in points], 1, 3)
    for x in (10, 46, 90 + right - left, 126 + right - left):
        draw.rectangle((x, 10, x + 30, 50), outline=1, width=3)
    found = find(torch.from_numpy(np.array(image))[None, None], torch.tensor([0]))
    is_symbol = shape in "(]-"
    assert (len(found.symbols.piece), len(found.words.piece), len(found.spaces.piece)) == (
        is_symbol,
        1 + is_symbol,
        0,
    )


@BOTH
@given(st.integers(0, 1000), st.floats(0, 0.6))
def test_any_lines_give_the_same_words_alone_as_in_a_batch(find, seed, density):
    masks = torch.rand(3, 1, 6, 30, generator=torch.manual_seed(seed)) < density
    masks = masks.repeat_interleave(3, 2).repeat_interleave(2, 3)
    batched = find(F.pad(masks, (0, 7)), torch.arange(3)).words
    for line in range(3):
        assert torch.equal(
            find(masks[line, None], torch.tensor([0])).words.boxes, batched.boxes[batched.piece == line]
        )


@pytest.mark.slow
def test_typeset_pages_are_divided(directory, fonts):
    figures = measure_words(scanned_pages(Phrases(directory), fonts, 1500, random.Random(0).randrange(99)))
    assert figures["default"]["lines"] == figures["paper"]["lines"] == 100
    assert figures["default"]["symbols"] >= 98
    assert figures["default"]["words"] >= 97 > figures["paper"]["words"] > 60
