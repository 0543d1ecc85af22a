import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional as F

from postnet.vision.binarize import binarize


def ink(image):
    return binarize(image[None], torch.tensor([[image.shape[2], image.shape[1]]]))[0]


@pytest.mark.parametrize(("paper", "pen"), [(255, 0), (230, 40), (225, 185), (110, 40)])
def test_finds_strokes_under_uneven_light(paper, pen):
    truth = torch.zeros(1, 160, 300, dtype=torch.bool)
    truth[:, 60:80, 40:260:12] = truth[:, 60:80, 41:260:12] = True
    grey = torch.where(truth, pen, paper) * torch.linspace(0.75, 1, 300) + 1.5 * torch.randn(truth.shape)
    found = ink(grey.clamp(0, 255).byte())
    assert found[truth].all()
    assert (found & ~truth).sum() < 0.05 * truth.sum()


@pytest.mark.parametrize(("level", "noise"), [(0, 0), (255, 0), (200, 2), (200, 6)])
def test_blank_paper_has_next_to_no_ink(level, noise):
    assert ink((level + noise * torch.randn(1, 200, 300)).clamp(0, 255).byte()).float().mean() < 0.002


@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 20), st.integers(0, 255))
def test_padding_and_neighbours_change_nothing(width, height, padding, fill):
    image = torch.randint(0, 256, (1, height, width), generator=torch.manual_seed(width)).byte()
    padded = F.pad(image, (0, padding, 0, padding), value=fill)
    sizes = torch.tensor([[width, height], [width + padding, height + padding]])
    batched = binarize(torch.stack([padded, 255 - padded]), sizes)[0]
    assert torch.equal(batched, F.pad(ink(image), (0, padding, 0, padding)))
