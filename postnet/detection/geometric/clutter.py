"""Removes what is not text: specks, margins, borders, ruled lines and barcodes.

The kinds are those of Jeong, Jang, Lim and Nam. Lengths are pixels at the working scale of 100 dpi,
where a printed syllable is 11 to 20 high and a written one up to 35.
"""

import torch
from torch import Tensor

from postnet.detection.geometric.merging import close_pairs, group_pairs
from postnet.ops.components import (
    Components,
    enclose,
    extents,
    label_components,
    run_counts,
    runs_of,
    select_components,
    select_regions,
    take_ink,
)
from postnet.ops.groups import coordinate_quantiles, group_min, group_sum, take, where_true

SPECK_AREA = 4  # the paper's 10 would lose the strokes of small, light print
MAX_COMPONENTS = 6000  # a page with more is noise or halftone, and is given up
MARGIN = 0.02  # share of the image where the envelope's edge shows
MAX_TEXT_HEIGHT = 70  # two written lines that touch
BORDER_HEIGHT = 42  # from here a thin outline is a border
ISLAND_GAP = 7
RULE_WIDTH = 60  # from here a component may be a ruled line, with text standing on it
RULE_RUN = 10  # a rule's horizontal runs are at least this long, up to about 6 degrees of skew
BAR_HEIGHT, BAR_GAP = 5, 14
BAR_STRAIGHTNESS = 0.55  # mean vertical run over height
BAR_SLENDERNESS, BAR_FILL = 3, 0.65  # for a bar whose runs are broken by noise along its side
BARCODE_WIDTH, BARCODE_FILL = 45, 0.25
LOW_CODE, BROKEN_COLUMNS = 12, 1.04  # height, and runs in a column
MATRIX_SIDE, MATRIX_FILL, MATRIX_RUNS = 24, 0.3, 2.5  # runs are per row and per column
TAILED_MATRIX_FILL = 0.5


def remove_specks(components: Components, pieces: int) -> Components:
    """Drop specks, and everything on a page that is still too crowded to be mail."""
    solid = components.area > SPECK_AREA
    crowd = group_sum(solid.long(), components.regions.piece, pieces)
    return select_components(components, solid & (crowd <= MAX_COMPONENTS)[components.regions.piece])


def remove_margins(components: Components, sizes: Tensor) -> Components:
    """Drop components whose centre lies at the edge of the image."""
    piece, boxes = components.regions
    centres = (boxes[:, :2] + boxes[:, 2:]) / (2 * sizes[piece])
    return select_components(components, ((centres > MARGIN) & (centres < 1 - MARGIN)).all(1))


def remove_borders(components: Components) -> Components:
    """Drop window and label edges, postmarks and pictures."""
    width, height = extents(components.regions)
    outline = (height >= BORDER_HEIGHT) & (components.area < 3 * (width + height)) & (width < 4 * height)
    border = outline | (height > MAX_TEXT_HEIGHT)
    return select_components(components, ~border & ~_caught_in(components, border))


def remove_barcodes(components: Components) -> Components:
    """Drop the components that are part of a linear code or a matrix code."""
    row_runs, column_runs = run_counts(components)
    coded = _in_linear_code(components, column_runs) | _in_matrix_code(components, row_runs, column_runs)
    return select_components(components, ~coded)


def remove_rules(components: Components) -> Components:
    """Take ruled lines out of wide components, and keep the writing that touched them."""
    runs = runs_of(components.ink)
    in_wide = take(extents(components.regions)[0] >= RULE_WIDTH, components.label)
    kept = where_true(~(in_wide & take(runs.length >= RULE_RUN, runs.of_pixel)))
    rest = label_components(take_ink(components.ink, kept))
    from_rule = group_sum(take(in_wide, kept).long(), rest.label, len(rest.area)) > 0
    width, height = extents(rest.regions)
    sliver = (height <= 3) & (from_rule | (width >= 3 * RULE_RUN))
    return select_components(rest, ~sliver & (rest.area > SPECK_AREA))


def _caught_in(components: Components, borders: Tensor) -> Tensor:
    """Mark islands with a border's ink close on both sides, such as the modules of a code on a window."""
    runs = runs_of(components.ink)
    label, left, right = take(components.label, runs.first), runs.key, runs.key + runs.length - 1
    walls, far = where_true(take(borders, label)), left.new_full([1], 1 << 61)
    starts, ends = torch.cat([take(left, walls), far]), torch.cat([-far, take(right, walls)])
    before = torch.searchsorted(starts, left)
    to_left = group_min(left - take(ends, before), label, len(borders))
    to_right = group_min(take(starts, before) - right, label, len(borders))
    return torch.maximum(to_left, to_right) <= ISLAND_GAP


def _in_linear_code(components: Components, column_runs: Tensor) -> Tensor:
    """Bars are upright strokes that stand close together on one baseline."""
    width, height = extents(components.regions)
    straight = components.area >= BAR_STRAIGHTNESS * height * column_runs
    ragged = (height >= BAR_SLENDERNESS * width) & (components.area >= BAR_FILL * width * height)
    upright = (height >= BAR_HEIGHT) & (straight | ragged)
    bars = select_regions(components.regions, upright)
    pairs = close_pairs(bars, 0)
    level = (bars.boxes[pairs.first, 3] - bars.boxes[pairs.second, 3]).abs() <= 3
    code = group_pairs(bars, pairs, level & (pairs.x_gap <= BAR_GAP))
    code_width = extents(enclose(bars, code))[0]
    measures = torch.stack([components.area / height, width.float(), column_runs.float(), height.float()], 1)
    inked, columns, runs, heights = group_sum(measures[upright], code, len(code_width)).unbind(1)
    # Small bold Latin letters fuse into blots on one baseline too, but some of their columns have holes.
    word = (runs > BROKEN_COLUMNS * columns) & (heights < LOW_CODE * torch.bincount(code))
    is_code = (code_width >= BARCODE_WIDTH) & (inked >= BARCODE_FILL * code_width) & ~word
    return upright.masked_scatter(upright, is_code[code])


def _in_matrix_code(components: Components, row_runs: Tensor, column_runs: Tensor) -> Tensor:
    """A matrix code is a dense, busy square, whose parts interlock."""
    pairs = close_pairs(components.regions, 1)
    width, height = extents(components.regions)
    dense = components.area >= MATRIX_FILL / 2 * width * height  # the box of a bent edge spans much else
    patch = group_pairs(
        components.regions, pairs, (pairs.x_gap <= 0) & dense[pairs.first] & dense[pairs.second]
    )
    width, height = extents(enclose(components.regions, patch))
    counts = torch.stack([components.area, row_runs, column_runs], 1)
    area, rows, columns = group_sum(counts, patch, len(width)).unbind(1)
    side = torch.minimum(width, height)
    square = (side >= MATRIX_SIDE) & (torch.maximum(width, height) <= 1.2 * side)
    busy = (rows >= MATRIX_RUNS * height) & (columns >= MATRIX_RUNS * width)
    code = square & busy & (area >= MATRIX_FILL * width * height)
    # A code on a window's edge has a tail, so it is also measured by the middle of its ink.
    large = ((side >= MATRIX_SIDE) & (area >= MATRIX_SIDE * MATRIX_SIDE // 2) & ~code)[patch]
    pixels = where_true(take(large, components.label))
    owner = take(patch, take(components.label, pixels))
    width = _middle_extent(take(components.ink.x, pixels), owner, len(side))
    height = _middle_extent(take(components.ink.y, pixels), owner, len(side))
    side = torch.minimum(width, height)
    square = (side >= MATRIX_SIDE) & (torch.maximum(width, height) <= 1.5 * side)
    busy = (rows >= MATRIX_RUNS * height) & (columns >= MATRIX_RUNS * width)
    return (code | (square & busy & (area >= TAILED_MATRIX_FILL * width * height)))[patch]


def _middle_extent(places: Tensor, group: Tensor, count: int) -> Tensor:
    """Give twice the interquartile range, which for an even fill is the whole."""
    present, own = torch.unique(group, return_inverse=True)
    lower, upper = coordinate_quantiles(places, own, len(present), 0.25)
    return group_sum(2 * (upper - lower), present, count)
