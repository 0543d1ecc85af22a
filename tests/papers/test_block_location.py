import pytest
import torch

from postnet.ops.components import ink_of, label_components
from postnet.papers.block_location import remove_barcodes, remove_noise, select_clusters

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
