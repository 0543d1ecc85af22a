import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from postnet import papers
from postnet.ops.components import ink_of, label_components
from postnet.papers.word_segmentation import find_lines, project_lines


def page_of_lines(tops, pieces=1):
    mask = torch.zeros(pieces, 1, 200, 300, dtype=torch.bool)
    for top in tops:
        for x in range(60, 280, 8):
            mask[..., top : top + 20, x : x + 2] = True
    return mask


def test_projection_parts_lines_at_blank_rows_in_every_piece():
    lines = find_lines(label_components(ink_of(page_of_lines([10, 40, 90], 2))), 2)
    assert lines.piece.tolist() == [0, 0, 0, 1, 1, 1]
    assert lines.boxes[:, 1].tolist() == [10, 40, 90] * 2


@pytest.mark.parametrize("tall_character", [False, True])
def test_recursive_cuts_part_lines_that_touch_or_share_a_tall_character(tall_character):
    mask = page_of_lines([10, 40, 90, 113, 136])
    if tall_character:
        mask[..., 90:156, 10:25] = mask[..., 90:156, 30:45] = True
    else:
        mask[..., 105:140, 100:102] = True
    ink = ink_of(mask)
    line = project_lines(ink, torch.tensor([2]))
    on_stem = ink.x == 60
    assert line[on_stem].unique_consecutive(return_counts=True)[1].tolist() == [20] * 5
    assert len(line.unique()) == 5 + tall_character


def test_words_and_symbols_get_their_boxes_in_the_image():
    mask = torch.zeros(2, 1, 120, 260, dtype=torch.bool)
    for x in (20, 53, 106, 139, 194):
        mask[1, :, 50:80, x : x + 30] = True
    mask[1, :, 64:67, 172:191] = mask[1, :, 5, 5] = True  # a hyphen, and a speck
    words = papers.segment_words(mask)
    assert papers.segment_lines(mask).boxes.tolist() == [[20, 50, 224, 80]]
    assert words.boxes.tolist() == [
        [20, 50, 83, 80],
        [106, 50, 169, 80],
        [172, 64, 191, 67],
        [194, 50, 224, 80],
    ]
    assert (words.piece.tolist(), words.is_symbol.tolist()) == ([1] * 4, [False, False, True, False])


@settings(max_examples=30)
@given(st.integers(0, 1000), st.floats(0, 0.4))
def test_any_masks_give_the_same_words_alone_as_in_a_batch_and_each_lies_in_its_line(seed, density):
    masks = torch.rand(2, 1, 12, 20, generator=torch.manual_seed(seed)) < density
    masks = masks.repeat_interleave(3, 2).repeat_interleave(2, 3)
    words = papers.segment_words(masks)
    lines = papers.segment_lines(masks).boxes[words.line]
    assert (words.boxes[:, :2] >= lines[:, :2]).all() and (words.boxes[:, 2:] <= lines[:, 2:]).all()
    for piece in range(2):
        assert torch.equal(papers.segment_words(masks[piece, None]).boxes, words.boxes[words.piece == piece])
