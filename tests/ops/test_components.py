import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st
from kornia.contrib import connected_components_union_find
from scipy import ndimage

from postnet.ops.components import ink_of, label_components, run_counts, select_components


@given(st.integers(1, 3), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 999))
def test_labels_boxes_and_areas_equal_scipys(pieces, height, width, density, seed):
    masks = torch.rand(pieces, 1, height, width, generator=torch.manual_seed(seed)) < density
    found = label_components(ink_of(masks))
    for piece in range(pieces):
        expected, _ = ndimage.label(masks[piece, 0].numpy(), np.ones((3, 3)))
        own = select_components(found, found.regions.piece == piece)
        assert (own.label + 1).tolist() == expected[expected > 0].tolist()
        boxes = [[x.start, y.start, x.stop, y.stop] for y, x in ndimage.find_objects(expected)]
        assert own.regions.boxes.tolist() == boxes
        assert own.area.tolist() == np.bincount(expected.ravel())[1:].tolist()


def test_partition_equals_kornias():
    masks = torch.rand(1, 1, 60, 80) < 0.4
    ours = label_components(ink_of(masks)).label.tolist()
    theirs = connected_components_union_find(masks.float())[masks].tolist()
    assert len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == len(set(theirs)) > 10


def test_a_long_serpentine_is_one_component():
    mask = torch.zeros(1, 1, 400, 401, dtype=torch.bool)
    mask[..., ::2] = mask[..., 0, 1::4] = mask[..., -1, 3::4] = True
    assert label_components(ink_of(mask)).regions.boxes.tolist() == [[0, 0, 401, 400]]


@given(st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 999))
def test_runs_are_counted_both_ways(height, width, density, seed):
    masks = torch.rand(1, 1, height, width, generator=torch.manual_seed(seed)) < density
    labels, count = ndimage.label(masks[0, 0].numpy(), np.ones((3, 3)))
    starts = (labels[np.diff(labels, axis=axis, prepend=0) > 0] for axis in (1, 0))
    expected = [np.bincount(own, minlength=count + 1)[1:].tolist() for own in starts]
    assert [counts.tolist() for counts in run_counts(label_components(ink_of(masks)))] == expected
