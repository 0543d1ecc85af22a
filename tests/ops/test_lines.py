import torch
from hypothesis import given
from hypothesis import strategies as st

from postnet.ops.lines import Lines, Parts, joined_lines

PIECES = st.lists(st.integers(0, 3), max_size=6).map(sorted)


def lines_of(pieces, first_mark):
    """Each line has its own mark in every field, and in its two parts."""
    marks = first_mark + torch.arange(len(pieces))
    boxes, line = marks[:, None].expand(-1, 4), torch.arange(len(pieces)).repeat(2)
    parts = Parts(line, marks[line].float(), boxes[line])
    return Lines(torch.tensor(pieces, dtype=torch.long), boxes, boxes.float(), marks.float(), parts)


@given(PIECES, PIECES)
def test_joined_lines_go_by_piece_and_keep_their_parts(first, second):
    lines = joined_lines(lines_of(first, 0), lines_of(second, len(first)))
    expected = sorted((piece, mark) for mark, piece in enumerate(first + second))
    assert list(zip(lines.piece.tolist(), lines.skew.tolist(), strict=True)) == expected
    assert lines.boxes[:, 0].tolist() == lines.level_boxes[:, 0].tolist() == lines.skew.tolist()
    assert sorted(lines.parts.middle.tolist()) == sorted(2 * lines.skew.tolist())
    assert lines.skew[lines.parts.line].tolist() == lines.parts.middle.tolist()
