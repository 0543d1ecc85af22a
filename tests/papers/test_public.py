"""What holds for everything that `postnet.papers` exports, and its page of the manual."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch

from postnet import PostnetError, papers
from postnet.io.labels import read_labels

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "papers.md").read_text("utf-8")
OF_IMAGES = [papers.niblack, papers.otsu, papers.sauvola, papers.locate_block, papers.cluster_text]
OF_MASKS = [papers.label_components, papers.segment_lines, papers.segment_words, papers.normalize_characters]


def test_the_manuals_examples_do_what_it_says(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for code in re.findall(r"(?s)```python\n(.*?)```", PAGE):
        exec(code, names)
    found, label = SimpleNamespace(**names), read_labels(ROOT / "examples")[4]
    assert found.blocks[0].tolist() == pytest.approx(label.block, abs=4)
    assert len(found.lines.boxes) == len(label.lines)
    assert found.words.is_symbol[found.words.line == 0].tolist() == [False] * 3  # 경기도 동두천시 평화로
    assert found.words.is_symbol[found.words.line == 3].sum() == 2  # 전화 02-0556-6697
    right = found.correct[found.test, 0].float().mean()
    assert right > 0.7
    assert float(found.confidences[:, 0].mean()) == pytest.approx(float(right), abs=0.08)
    assert found.fits[found.correct].mean() > found.fits[~found.correct].mean()
    assert found.directions.shape == (1, 250)
    assert (found.kept[0], float(found.similarities[1])) == (1, 100)


def test_the_manual_shows_every_public_name():
    assert set(re.findall(r"papers\.(\w+)\(", PAGE)) == set(papers.__all__)


@pytest.mark.parametrize(
    ("method", "dtype"),
    [*((one, torch.uint8) for one in OF_IMAGES), *((one, torch.bool) for one in OF_MASKS)],
)
def test_another_shape_or_type_is_refused_and_one_pixel_is_not(method, dtype):
    good = torch.ones(2, 1, 8, 8, dtype=dtype)
    for bad in (good.float(), good[0], good.expand(2, 3, 8, 8), good[:0], good.numpy()):
        with pytest.raises(PostnetError, match=r"\(B, 1, H, W\)"):
            method(bad)
    method(good[:, :, :1, :1])
    method(torch.zeros_like(good).transpose(2, 3))


@pytest.mark.parametrize(
    "call",
    [
        lambda images: papers.niblack(images, block=0),
        lambda images: papers.sauvola(images, reach=-1),
        lambda images: papers.otsu(images, torch.tensor([8, 8])),
        lambda images: papers.direction_features(images.float()),
        lambda images: papers.Mlp(8, 4, 3).fit(images[0, 0].float(), torch.arange(8)),
        lambda images: papers.SubspaceHeads(3, 8, 2).fit(images[0, 0].float(), torch.arange(8)),
        lambda images: papers.box_similarities(images[0, 0], []),
    ],
)
def test_arguments_that_cannot_be_used_are_refused(call):
    with pytest.raises(PostnetError):
        call(torch.zeros(1, 1, 8, 8, dtype=torch.uint8))


@pytest.mark.parametrize("block", [1, 7, 41, 100])
def test_niblack_takes_the_papers_constants_and_blocks_that_the_image_cuts_short(block):
    image = (150 + 30 * torch.randn(1, 1, 90, 130)).clamp(0, 255).byte()
    found = papers.niblack(image, block=block, dynamic_range=100, usual_deviation=35, deviation_range=20)
    grey, top, left = image[0, 0].double(), 89 // block * block, 129 // block * block
    last = grey[top:, left:]
    share = (last.std(correction=0) / 100 + 1) / 2 + (35 - grey.std(correction=0)) / 40
    assert torch.equal(found[0, 0, top:, left:], last < last.mean() * share.clamp_max(1))
