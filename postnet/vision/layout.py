"""Chains the image stages: from grey images to the lines of each destination."""

from torch import Tensor

from postnet.vision import clutter
from postnet.vision.binarize import ink_depth
from postnet.vision.block import locate_block
from postnet.vision.components import Components, ink_of, label_components
from postnet.vision.lines import Lines, find_lines, text_height
from postnet.vision.sampling import rescale

ENVELOPE_HEIGHTS = (690, 1040)  # px of a 90 to 130 mm envelope at 200 dpi
WORKING_HEIGHT = 433  # px of a 110 mm envelope at 100 dpi, for images of another resolution
WORKING_TEXT_HEIGHT = 18  # px that a block's syllables are brought to
SURVEY_SIDE = 1000  # px; a block is shrunk to this to measure its text
MAX_WORKING_SIDE = 3000  # px, however small the text or long the image


def find_envelope_lines(images: list[Tensor]) -> Lines:
    """The destination's lines on each `(1, H, W)` uint8 envelope, in that image's pixels."""
    scales = [_bounded(image, _envelope_scale(min(image.shape[1:]))) for image in images]
    components, depth, sizes = _components(images, scales)
    block = locate_block(_text(clutter.remove_margins(components, sizes)), sizes)
    return _lines(block, depth, scales)


def find_block_lines(images: list[Tensor]) -> Lines:
    """The lines of `(1, H, W)` uint8 images that show only text, of any size."""
    survey = [min(1.0, SURVEY_SIDE / max(image.shape[1:])) for image in images]
    components, _, _ = _components(images, survey)
    heights = text_height(clutter.remove_rules(components).regions, len(images)).tolist()
    scales = [
        _bounded(image, scale * min(2.0, WORKING_TEXT_HEIGHT / height) if height else scale)
        for image, scale, height in zip(images, survey, heights, strict=True)
    ]
    components, depth, _ = _components(images, scales)
    return _lines(_text(components), depth, scales)


def _envelope_scale(short_side: int) -> float:
    return (
        0.5
        if ENVELOPE_HEIGHTS[0] <= short_side <= ENVELOPE_HEIGHTS[1]
        else min(2.0, WORKING_HEIGHT / short_side)
    )


def _bounded(image: Tensor, scale: float) -> float:
    return min(scale, MAX_WORKING_SIDE / max(image.shape[1:]))


def _components(images: list[Tensor], scales: list[float]) -> tuple[Components, Tensor, Tensor]:
    batch, sizes = rescale(images, scales)
    depth = ink_depth(batch, sizes)
    return clutter.remove_specks(label_components(ink_of(depth > 0)), len(images)), depth, sizes


def _text(components: Components) -> Components:
    return clutter.remove_rules(clutter.remove_barcodes(clutter.remove_frames(components)))


def _lines(block: Components, depth: Tensor, scales: list[float]) -> Lines:
    lines = find_lines(clutter.remove_faint(block, depth), len(scales))
    scale = lines.skew.new_tensor(scales)[lines.piece, None]
    return Lines(lines.piece, (lines.boxes / scale).round().long(), lines.level_boxes / scale, lines.skew)
