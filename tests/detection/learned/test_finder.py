import math
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st
from PIL import Image
from safetensors.torch import load_file

from postnet.address.tagging.text_lines import Rectangle
from postnet.detection.learned.cutting import as_lines, cut_evenly
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.maps import detections_of
from postnet.detection.learned.network import (
    CORE_INSET,
    CORE_STRIDE,
    FrozenDetector,
    Maps,
    load_detector,
    normalized,
)
from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.io.labels import PlacedLine
from postnet.ops.warping import Window, view_through
from postnet.training.detector.targets import draw_targets

STORED = Path(__file__).parents[2] / "data" / "model-format-1"


@pytest.fixture(scope="module")
def detector():
    return load_detector(ASSETS / "detector.safetensors")


@pytest.fixture(scope="module")
def find(detector):
    return LineFinder(detector, torch.float32)


def perfect_maps(*places):
    lines = [PlacedLine(tuple(place.corners())) for place in places]
    core, traits = map(torch.from_numpy, draw_targets(lines, np.eye(3), 256, True))
    return Maps(core[None, :1].logit(1e-4), traits[None, :5])


@given(st.floats(9, 30), st.floats(3, 6), st.floats(-3.1, 3.1))
def test_the_maps_of_a_line_give_the_line_back(height, characters, angle):
    (found,) = detections_of(perfect_maps(Rectangle(125, 131, characters * height, height, angle)))
    assert found.centre.tolist() == [pytest.approx([125, 131], abs=1.5)]
    assert float(found.length) == pytest.approx(characters * height, abs=3.5)
    assert float(found.height) == pytest.approx(height, rel=0.12)
    one_cell = CORE_STRIDE / ((characters - 2 * CORE_INSET) * height)  # over the core's length
    assert abs(math.sin(float(found.angle) - angle)) < max(0.07, one_cell)


@pytest.mark.parametrize(("second", "lines"), [((154, 100), 1), ((200, 100), 2), ((80, 117), 2)])
def test_parts_of_one_line_are_joined_and_other_lines_are_not(second, lines):
    maps = perfect_maps(Rectangle(80, 100, 100, 16), Rectangle(*second, 40, 16))
    assert len(detections_of(maps)[0].score) == lines


def test_without_every_line_only_the_surroundings_of_those_known_count():
    core, _ = draw_targets([PlacedLine(tuple(Rectangle(128, 128, 100, 16).corners()))], np.eye(3), 256, False)
    assert core[1, 64, 64] > 0 == core[1, :40].sum()


@given(st.floats(0.4, 1.0), st.integers(0, 999))
def test_contrast_hardly_depends_on_the_light(gain, seed):
    grey = 60 + 180 * (torch.rand(1, 1, 64, 64, generator=torch.manual_seed(seed)) > 0.2).float()
    torch.testing.assert_close(normalized(gain * grey), normalized(grey), rtol=0.06, atol=0.01)


@example(100, 80, math.pi / 2, 1.5)
@example(100, 80, -math.pi / 2, 1.0)
@given(st.integers(60, 240), st.integers(60, 140), st.floats(-3.1, 3.1), st.floats(0.4, 2.5))
def test_a_window_shows_what_lies_in_it(x, y, angle, zoom):
    image = torch.full((1, 200, 300), 220, dtype=torch.uint8)
    image[0, y - 5 : y + 5, x - 5 : x + 5] = 0
    level_x, level_y = Rectangle(0, 0, 0, 0, -angle).point(x, y)
    view = view_through(image, Window(level_x - 30, level_y - 20, 80, 60, angle, zoom))
    centre = ((view[0] < 110).nonzero() + 0.5).mean(0)
    assert centre.tolist() == pytest.approx([20 * zoom, 30 * zoom], abs=1.3)


def test_freezing_changes_nothing(detector):
    contrast = torch.randn(2, 1, 64, 96)
    torch.testing.assert_close(
        FrozenDetector(detector, torch.float32)(contrast), detector(contrast), atol=2e-3, rtol=1e-3
    )


@pytest.mark.parametrize("size", [(1, 1), (900, 700), (5000, 2)])
def test_blank_paper_has_no_lines(find, new_page, size):
    assert len(find([new_page(*size).grey()])[0].score) == 0


@pytest.mark.parametrize("degrees", [0, 33, 90])
def test_lines_of_any_size_are_found_at_any_angle_alone_or_batched(find, new_page, letter, degrees):
    page = new_page(1500, 1500)
    sizes = [17, 30, 64, 150]
    boxes = [page.line("가정로 218 본관", 250, 300 + 200 * row, size) for row, size in enumerate(sizes)]
    turned = Image.fromarray(page.grey()[0].numpy()).rotate(degrees, Image.Resampling.BICUBIC, fillcolor=230)
    image = torch.from_numpy(np.array(turned))[None]
    (found,) = find([image])
    np.testing.assert_allclose(found.length.sort().values, [x1 - x0 for x0, _, x1, _ in boxes], rtol=0.1)
    np.testing.assert_allclose(found.height.sort().values, sizes, rtol=0.25)
    torch.testing.assert_close(find([torch.from_numpy(np.array(letter))[None], image])[1], found)


def test_a_light_line_under_a_shadow_is_cut_as_dark_on_even_paper(find, new_page):
    page = new_page(700, 200)
    page.line("대전 유성구 가정로 218", 100, 80)
    image = (page.grey(paper=60, ink=220) * torch.where(torch.arange(700) < 260, 1, 0.6)).byte()
    (found,) = find([image])
    (crop,) = cut_evenly([image], as_lines(found, torch.zeros(1).long()), (found.light > 0.5).tolist(), 32)
    assert crop[0, 0].min() > 0.8 > 0.6 > crop.min()


def test_a_format_1_detector_opens_and_gives_what_it_gave():
    stored = load_file(STORED / "detector-outputs.safetensors")
    maps = load_detector(STORED / "stored-detector.safetensors")(normalized(stored["grey"].float()))
    torch.testing.assert_close(maps, Maps(stored["core"], stored["traits"]), atol=1e-3, rtol=1e-3)
    with pytest.raises(ModelError, match="not a postnet line detector"):
        load_detector(STORED / "recognizer.safetensors")
