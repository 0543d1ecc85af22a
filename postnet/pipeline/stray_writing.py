"""Decides what the first round does about the writing outside its block, before any line is read."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.address.recipient.corners import CORNER_DEPTH, SENDER_START
from postnet.address.tagging.text_lines import Size
from postnet.detection.learned.cutting import as_lines
from postnet.detection.learned.maps import Detections
from postnet.ops.components import Regions, extents, select_regions
from postnet.ops.groups import group_max, group_sum, where_true
from postnet.ops.lines import Lines, joined_lines, line_places, select_lines
from postnet.results import Layout

MAX_BLOCK_LINES = 9  # a longer block holds other text too, and nine in ten such go to the second round anyway
POSTAGE_END = 0.8  # the share of the envelope's width beyond which the postage ends
SLOGAN_LENGTH = 7.0  # its own heights, from which a paragraph is one long line
SCRAP_HEIGHT, SCRAP_WIDTH = 0.6, 1.5  # heights of the block's lines
NOTE_HEIGHT = 1.3  # the same, up to which a paragraph is one line, and can be read as it is boxed


class Surroundings(NamedTuple):
    """What is known of `B` pieces beside their lines."""

    sizes: list[Size]
    others: Regions  # the paragraphs that are not read
    disturbances: Tensor  # (B, 2)


def all_lines(lines: Lines, around: Surroundings, layout: Layout) -> tuple[Lines, Surroundings]:
    """Read every block and nothing else, where no other round follows."""
    return lines, around


def promising_lines(lines: Lines, around: Surroundings, layout: Layout) -> tuple[Lines, Surroundings]:
    """Choose the lines to read: none of a piece whose answer cannot stand, and else its block and its notes.

    What any envelope has is left unread. Other writing may be a return stamp or a forwarding sticker.
    A crop's answer may be shown even if it does not stand.
    """
    if layout != "envelope":
        return lines, around
    sizes, others, disturbances = around
    count = len(sizes)
    rows = lines.piece.bincount(minlength=count)
    unit = (group_sum(line_places(lines)[:, 3], lines.piece, count) / rows)[others.piece]
    is_stray = ~_is_stationery(others, torch.tensor(sizes)[others.piece], unit)
    is_note = is_stray & (extents(others)[1] <= NOTE_HEIGHT * unit)
    promising = (group_sum((is_stray & ~is_note).long(), others.piece, count) == 0) & ~disturbances[:, 0]
    promising &= rows <= MAX_BLOCK_LINES
    notes = _as_lines(select_regions(others, is_note), group_max(lines.skew, lines.piece, count))
    lines = joined_lines(lines, notes)
    return (
        select_lines(lines, where_true(promising[lines.piece])),
        around._replace(others=select_regions(others, ~is_note)),
    )


def _is_stationery(paragraphs: Regions, sizes: Tensor, unit: Tensor) -> Tensor:
    width, height = extents(paragraphs)
    x0, _, x1, y1 = (paragraphs.boxes / sizes.repeat(1, 2)).unbind(1)
    in_a_corner = (y1 < CORNER_DEPTH) & ((x0 < SENDER_START) | (x1 > POSTAGE_END))
    is_scrap = (height < SCRAP_HEIGHT * unit) | (width < SCRAP_WIDTH * unit)
    return in_a_corner | is_scrap | (width > SLOGAN_LENGTH * height)


def _as_lines(notes: Regions, skews: Tensor) -> Lines:
    """Take each for a line that lies as its piece's block does."""
    (width, height), skew = extents(notes), skews[notes.piece]
    centre, none = (notes.boxes[:, :2] + notes.boxes[:, 2:]) / 2, torch.zeros_like(skew)
    level_height = (height - width * skew.sin().abs()).maximum(height / 2)
    return as_lines(Detections(centre, width.float(), level_height, skew, none + 1, none, none), notes.piece)
