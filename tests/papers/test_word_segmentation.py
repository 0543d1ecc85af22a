import pytest
import torch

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
