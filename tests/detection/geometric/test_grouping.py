from itertools import combinations

import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st
from kornia.contrib import KMeans

from postnet.detection.geometric.block import cluster_lines
from postnet.detection.geometric.merging import close_pairs, link_in_rows, merge_into_lines
from postnet.ops.components import Regions
from postnet.ops.groups import group_quantile
from postnet.ops.kmeans import kmeans


def regions(*boxes):
    return Regions(torch.zeros(len(boxes), dtype=torch.long), torch.tensor(boxes))


@given(
    st.lists(st.tuples(st.integers(0, 1), st.integers(-40, 40), st.integers(1, 20)), max_size=12),
    st.integers(0, 9),
)
def test_the_sweep_finds_the_pairs_that_brute_force_does(items, reach):
    piece, top, height = torch.tensor(items, dtype=torch.long).view(-1, 3).T
    pairs = close_pairs(Regions(piece, torch.stack([top, top, top + 1, top + height], 1)), reach)
    expected = [
        [i, j]
        for (i, a), (j, b) in combinations(enumerate(items), 2)
        if a[0] == b[0] and max(a[1], b[1]) - min(a[1] + a[2], b[1] + b[2]) < reach
    ]
    assert sorted(map(sorted, torch.stack(pairs[:2], 1).tolist())) == expected


@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(1, 9), st.integers(0, 2)), min_size=1),
    st.sampled_from([0.25, 0.5]),
)
def test_weighted_quantiles_equal_numpys(items, share):
    values, weights, group = torch.tensor(items).T
    found = group_quantile(values, weights, group, 3, share)
    for one in group.unique():
        own = group == one
        assert found[one] == np.quantile(
            values[own].numpy(), share, weights=weights[own].numpy(), method="inverted_cdf"
        )


def test_lines_need_half_an_overlap_and_a_small_gap():
    boxes = regions([0, 0, 10, 10], [60, 5, 70, 15], [80, 11, 90, 21], [141, 11, 150, 21])
    assert link_in_rows(boxes, 50).tolist() == [0, 0, 1, 2]


def test_merging_repeats_until_stable():
    boxes = regions([0, 0, 10, 10], [12, 5, 40, 15], [44, 0, 50, 6])
    assert link_in_rows(boxes, 5).tolist() == [0, 0, 1]
    assert merge_into_lines(boxes, 5).tolist() == [0, 0, 0]


def test_euclidean_kmeans_equals_kornias():
    starts = torch.tensor([[0.0, 0], [5, 0], [2, 5]])
    points = starts.repeat(30, 1) + 1.5 * torch.randn(90, 2)
    cluster, centres = kmeans(
        points, torch.zeros(90, dtype=torch.long), starts[None], torch.ones(1, 2), norm=2
    )
    oracle = KMeans(3, starts.clone(), tolerance=1e-9, max_iterations=100)
    oracle.fit(points)
    assert torch.equal(cluster, oracle.cluster_assignments)
    torch.testing.assert_close(centres[0], oracle.cluster_centers)


def test_axis_weights_decide_and_an_empty_cluster_stays():
    starts = torch.tensor([[3.0, 0], [0, 2]]).expand(2, 2, 2)
    cluster, centres = kmeans(torch.zeros(2, 2), torch.arange(2), starts, torch.tensor([[1.0, 1], [1, 2]]))
    assert cluster.tolist() == [1, 0]
    assert centres.tolist() == [[[3, 0], [0, 0]], [[0, 0], [0, 2]]]


def test_the_nine_clusters_keep_their_places():
    sender, stamp, recipient = [50, 40, 300, 55], [720, 50, 820, 65], [560, 320, 820, 340]
    assert cluster_lines(regions(sender, stamp, recipient), torch.tensor([[866, 433]]))[0].tolist() == [
        0,
        2,
        8,
    ]
