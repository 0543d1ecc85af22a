"""Converts pixels of any kind to `(1, H, W)` uint8 grey."""

from operator import mul

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images.limits import check_size
from postnet.io.images.viewing import as_viewed

PHOTOMETRIC = 0x0106  # a tag of TIFF
_LUMA = (38, 75, 15)  # of 128
_ROWS = 64  # at a time, which stay in the cache; a large photo then needs little memory
_PAPER_SAMPLES = 64  # along a side
_INK_SAMPLES, _LIGHT_INK = 400, 170  # along a side; a grey level


def grey_of_picture(picture: Image.Image) -> Tensor:
    """Convert a PIL image of any mode to `(1, H, W)` uint8, as a viewer would show it."""
    check_size(*picture.size)
    white_is_zero = getattr(picture, "tag_v2", {}).get(PHOTOMETRIC) == 0
    picture = as_viewed(picture)
    if picture.mode.startswith("I") or picture.mode == "F":  # Pillow would clip these to 255
        levels = _stretched(torch.from_numpy(np.array(picture, np.float32)))[None]
        return ~levels if white_is_zero else levels  # which it only undoes for 8 bits
    if picture.has_transparency_data:
        *planes, alpha = map(_plane, picture.convert("RGBA").split())
        return _on_backing(planes, alpha)
    if picture.mode in ("1", "L"):
        return _plane(picture if picture.mode == "L" else picture.convert("L"))[None]
    colours = picture if picture.mode == "RGB" else picture.convert("RGB")
    shape = colours.height, colours.width
    return grey_of_colours(*(np.ndarray(shape, np.uint8, colours.tobytes("raw", band)) for band in "RGB"))


def grey_of_array(array: np.ndarray | Tensor) -> Tensor:
    """Convert `(H, W)` pixels, or 1, 3 or 4 channels first or last, to `(1, H, W)` uint8 on the host.

    Any type but uint8 is stretched so that its brightest value is white.
    """
    shape = tuple(array.shape)
    if len(shape) == 2:
        array = array[None]
    elif len(shape) != 3 or not {shape[0], shape[2]} & {1, 3, 4}:
        raise ImageError(f"an image must be (H, W), or have 1, 3 or 4 channels first or last, not {shape}")
    elif shape[0] not in (1, 3, 4):
        array = array.swapaxes(0, 2).swapaxes(1, 2)
    check_size(array.shape[2], array.shape[1])
    if isinstance(array, np.ndarray):
        if array.dtype.kind not in "buif":
            raise ImageError(f"an image must hold numbers, not {array.dtype}")
        array = torch.from_numpy(
            np.array(array, np.uint8 if array.dtype == np.uint8 else np.float32, order="C")
        )
    pixels = (
        array.detach().cpu().clone(memory_format=torch.contiguous_format)
        if array.dtype == torch.uint8
        else _stretched(array.detach().cpu().float())
    )
    if len(pixels) == 4:
        return _on_backing(list(pixels[:3]), pixels[3])
    return pixels if len(pixels) == 1 else grey_of_colours(*pixels.numpy())


def _on_backing(planes: list[Tensor], alpha: Tensor) -> Tensor:
    """Lay a transparent image on white, or on black if the little that is opaque is light ink."""
    step = max(1, min(alpha.shape) // _INK_SAMPLES)
    cover = alpha[::step, ::step] / 255
    brightness = sum(
        plane[::step, ::step] * (weight / 128) for plane, weight in zip(planes, _LUMA, strict=True)
    )
    light_ink = cover.mean() < 0.5 and (cover * brightness).sum() > _LIGHT_INK * cover.sum()
    backing = 0 if light_ink else 255

    def composited(plane: Tensor) -> Tensor:
        rows = zip(plane.split(_ROWS), alpha.split(_ROWS), strict=True)
        return torch.cat(
            [((own.float() - backing) * opacity / 255 + backing).round().byte() for own, opacity in rows]
        )

    return grey_of_colours(*(composited(plane).numpy() for plane in planes))


def grey_of_colours(red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> Tensor:
    """Mix three `(H, W)` uint8 planes into `(1, H, W)` grey.

    The grey is midway between the brightness and the channel that is darkest against the paper's colour.
    Brightness alone loses yellow ink, or red on green, and the darkest channel loses what is highlighted.
    """
    planes, step = (red, green, blue), max(1, min(red.shape) // _PAPER_SAMPLES)
    if all(np.array_equal(plane[::rows], green[::rows]) for rows in (step, 1) for plane in (red, blue)):
        return torch.from_numpy(green.copy())[None]
    paper = [max(1, int(torch.tensor(plane[::step, ::step]).median())) for plane in planes]
    level = sum(map(mul, paper, _LUMA)) >> 7
    gains = [min(127, 32 * level // own) for own in paper]
    grey = np.empty(red.shape, np.uint8)
    white = np.full((_ROWS, red.shape[1]), 255 << 5, np.uint16)  # a scalar bound has no vector kernel
    for top in range(0, len(grey), _ROWS):
        rows = grey[top : top + _ROWS]
        brightness, darkest = np.zeros(rows.shape, np.uint16), white[: len(rows)].copy()
        for plane, weight, gain in zip(planes, _LUMA, gains, strict=True):
            wide = plane[top : top + _ROWS].astype(np.uint16)
            brightness += wide * weight
            np.minimum(darkest, wide * gain, out=darkest)
        rows[:] = ((brightness >> 7) + (darkest >> 5)) >> 1
    return torch.from_numpy(grey)[None]


def _plane(picture: Image.Image) -> Tensor:
    return torch.from_numpy(np.array(picture))


def _stretched(levels: Tensor) -> Tensor:
    """Make the brightest pixel white, since deep images seldom say how many of their bits they use."""
    if not bool(levels.isfinite().all()):
        raise ImageError("the image holds values that are not finite")
    levels = levels - levels.min().clamp_max(0)
    return (levels * (255 / levels.max().clamp_min(1e-12))).round().byte().contiguous()
