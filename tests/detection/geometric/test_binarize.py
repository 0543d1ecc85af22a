import random

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from torch.nn import functional as F

from postnet.evaluation.binarization import f_measure
from postnet.ops.windows import window_max
from postnet.pipeline.methods import BINARIZERS
from postnet.synthesis.ink.stock import KINDS, on_paper


def ink(image, method="default"):
    return BINARIZERS[method](image[None], None)[0]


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


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_survives_every_kind_of_paper(new_page, kind):
    page = new_page(700, 200)
    page.lines(["대전광역시 유성구 가정로 218", "가나다 연구소 귀중"], 20, 20, size=48)
    grey, truth = map(torch.from_numpy, on_paper(page._ink, kind, random.Random(0)))
    assert f_measure(ink(grey[None]), truth[None]) > 90


def test_ink_inside_a_stain_is_kept_and_show_through_that_outweighs_it_is_not():
    truth = torch.zeros(1, 200, 400, dtype=torch.bool)
    truth[:, 20:50, 20:380:20] = truth[:, 20:50, 21:380:20] = True
    grey = torch.full(truth.shape, 230.0)
    grey[:, 120:190, 20:380:20] = grey[:, 120:190, 21:380:20] = 160
    grey[:, :100, 250:] = 90
    assert torch.equal(ink((grey * (1 - 0.85 * truth)).byte()), truth)


@given(st.integers(0, 1000))
def test_otsu_maximises_the_variance_between_classes(seed):
    levels = (
        np.random.default_rng(seed)
        .normal([[60]] * 2 + [[190]] * 5, 25, (7, 30))
        .clip(0, 255)
        .astype(np.uint8)
    )

    def within(threshold):
        return sum(
            side.var() * side.size for side in (levels[levels <= threshold], levels[levels > threshold])
        )

    best = min(np.unique(levels)[:-1], key=within)
    assert np.array_equal(ink(torch.from_numpy(levels)[None], "otsu")[0], levels <= best)


def test_sauvola_equals_scipys_window_statistics():
    image = torch.randint(0, 256, (1, 110, 120)).byte()
    grey = image[0].double().numpy()
    mean = ndimage.uniform_filter(grey, 75)
    deviation = np.sqrt(ndimage.uniform_filter(grey**2, 75) - mean**2)
    inner = np.s_[37:-37, 37:-37]
    assert np.array_equal(
        ink(image, "sauvola")[0][inner], (grey < mean * (1 + 0.2 * (deviation / 128 - 1)))[inner]
    )


@pytest.mark.parametrize("spread", [3, 29, 50])
def test_block_niblack_is_the_papers_formula(spread):
    image = (150 + spread * torch.randn(1, 32, 48)).clamp(0, 255).byte()
    grey = image[0].double().numpy()
    block = grey[16:32, 16:32]
    threshold = block.mean() * min(1, (block.std() / 128 + 1) / 2 + (29 - grey.std()) / 46)
    assert np.array_equal(ink(image, "paper")[0, 16:32, 16:32], block < threshold)


@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 12))
def test_window_max_equals_pooling(width, height, reach):
    images = torch.randint(0, 256, (2, 1, height, width), generator=torch.manual_seed(width)).byte()
    assert torch.equal(
        window_max(images, reach).float(), F.max_pool2d(images.float(), 2 * reach + 1, 1, reach)
    )


@pytest.mark.parametrize("method", BINARIZERS)
@given(st.integers(1, 70), st.integers(1, 70), st.integers(0, 20), st.integers(0, 255))
def test_padding_and_neighbours_change_nothing(method, width, height, padding, fill):
    image = torch.randint(0, 256, (1, height, width), generator=torch.manual_seed(width)).byte()
    padded = F.pad(image, (0, padding, 0, padding), value=fill)
    sizes = torch.tensor([[width, height], [width + padding, height + padding]])
    batched = BINARIZERS[method](torch.stack([padded, 255 - padded]), sizes)[0]
    assert torch.equal(batched, F.pad(ink(image, method), (0, padding, 0, padding)))
