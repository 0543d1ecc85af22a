import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from torch.nn import functional as F

from postnet import papers
from postnet.evaluation.papers import AS_PUBLISHED
from postnet.io.labels import read_labels
from postnet.ops.components import ink_of, label_components
from postnet.papers.block_location import remove_barcodes, remove_noise, select_clusters
from postnet.results import around

SIZES = torch.tensor([[800, 400]])


def components(shape, x=300, y=150):
    mask = torch.zeros(1, 1, 400, 800, dtype=torch.bool)
    mask[0, 0, y : y + shape.shape[0], x : x + shape.shape[1]] = shape
    return label_components(ink_of(mask))


def solid(width, height):
    return torch.ones(height, width, dtype=torch.bool)


def outline(width, height, stroke):
    shape = solid(width, height)
    shape[stroke:-stroke, stroke:-stroke] = False
    return shape


def matrix(side, edges=True):
    shape = (torch.arange(side)[:, None] // 2 + torch.arange(side) // 2) % 2 == 0
    if edges:
        shape[:, 0] = shape[-1] = True
    return shape


def comb(bars, height=30):
    shape = (torch.arange(4 * bars) % 4 < 2).repeat(height, 1)
    shape[-1] = True
    return shape


@pytest.mark.parametrize(
    ("shape", "place", "kept"),
    [
        (solid(5, 2), (300, 150), False),
        (solid(11, 1), (300, 150), True),
        (solid(20, 20), (39, 150), False),
        (solid(20, 20), (41, 150), True),
        (solid(20, 20), (761, 150), False),
        (solid(20, 20), (300, 371), False),
        (outline(200, 80, 2), (300, 150), False),
        (outline(200, 80, 3), (300, 150), True),  # the published rule takes only thin borders
        (outline(100, 80, 1), (300, 150), True),
        (solid(200, 20), (300, 150), True),
    ],
)
def test_the_three_noise_rules(shape, place, kept):
    assert len(remove_noise(components(shape, *place), SIZES).area) == kept


@pytest.mark.parametrize(
    ("shape", "kept"),
    [
        (matrix(32), False),
        (matrix(32, edges=False), True),
        (matrix(44), True),
        (comb(11), False),
        (comb(9), True),
        (comb(30, height=22), True),
    ],
)
def test_both_barcode_rules(shape, kept):
    assert len(remove_barcodes(components(shape)).area) == kept


@pytest.mark.parametrize(
    ("centres", "kept"),
    [
        ({0: (100, 50), 8: (600, 300)}, [8]),
        ({0: (100, 50), 4: (480, 260), 8: (600, 300)}, [4, 8]),
        ({0: (200, 100), 4: (290, 140), 8: (650, 320), 5: (640, 260)}, [5, 8]),
        ({0: (100, 50)}, []),
    ],
)
def test_a_candidate_cluster_near_the_sender_and_far_from_the_others_is_dropped(centres, kept):
    points = torch.tensor([[centres.get(role, (0, 0)) for role in range(9)]]).float()
    occupied = torch.tensor([[role in centres for role in range(9)]])
    assert select_clusters(points, occupied)[0].nonzero()[:, 0].tolist() == kept


@given(st.integers(0, 1000), st.floats(0, 0.7))
def test_components_are_scipys(seed, density):
    masks = torch.rand(2, 1, 19, 23, generator=torch.manual_seed(seed)) < density
    found, before = papers.label_components(masks), 0
    for piece, mask in enumerate(masks[:, 0].numpy()):
        labels, count = ndimage.label(mask, np.ones((3, 3)))
        assert np.array_equal(found.labels[piece, 0], np.where(mask, labels - 1 + before, -1))
        boxes = [[x.start, y.start, x.stop, y.stop] for y, x in ndimage.find_objects(labels)]
        assert found.boxes[found.piece == piece].tolist() == boxes
        before += count


def test_kmeans_takes_any_axes_keeps_pieces_apart_and_leaves_an_empty_cluster():
    points, piece = torch.tensor([[0.0, 0, 1], [0, 0, 3], [9, 9, 9]]), torch.tensor([0, 0, 1])
    cluster, centres = papers.kmeans(points, piece, torch.tensor([[[0.0, 0, 0], [7, 7, 7]]] * 2))
    assert cluster.tolist() == [0, 0, 1]
    assert centres.tolist() == [[[0, 0, 2], [7, 7, 7]], [[0, 0, 0], [9, 9, 9]]]


def test_a_padded_batch_gives_the_blocks_that_the_evaluation_measures_and_zeros_for_a_blank(examples):
    images = [label.image() for label in read_labels(examples)[:4]]
    images.append(torch.full_like(images[0], 230))
    sizes = torch.tensor([[one.shape[2], one.shape[1]] for one in images])
    batch = torch.stack([F.pad(one, (0, 1800 - one.shape[2], 0, 1000 - one.shape[1])) for one in images])
    *blocks, blank = papers.locate_block(batch, sizes).tolist()
    assert blank == [0, 0, 0, 0]
    for image, block in zip(images, blocks, strict=False):
        _, text, in_block, _ = AS_PUBLISHED([image])[0]
        assert papers.locate_block(image[None]).tolist() == [block]
        assert tuple(block) == around((2 * text.regions.boxes[in_block]).tolist())
