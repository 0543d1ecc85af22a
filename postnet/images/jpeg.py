"""Decodes JPEG files by the batch, on a GPU."""

import io
from pathlib import Path

import torch
from PIL import Image
from torch import Tensor

from postnet.errors import ImageError
from postnet.images.files import naming_the_cause
from postnet.images.grey import ORIENTATION, grey_of_colours
from postnet.images.limits import check_size


def plain_jpeg(path: Path) -> tuple[bytes, int] | None:
    """The content and pixel count of a whole, upright, grey or RGB JPEG. Anything else is left to Pillow."""
    try:
        with naming_the_cause():
            if not path.is_file() or path.suffix.lower() not in (".jpg", ".jpeg"):
                return None
            content = path.read_bytes()
            header = Image.open(io.BytesIO(content), formats=["JPEG"])
            check_size(*header.size)
            plain = header.mode in ("L", "RGB") and header.getexif().get(ORIENTATION, 1) == 1
    except ImageError:
        return None
    return (content, header.width * header.height) if plain and content.endswith(b"\xff\xd9") else None


def decode_jpegs(contents: list[bytes], device: torch.device) -> list[Tensor] | None:
    """`(1, H, W)` uint8 images, or None if the batch must be left to Pillow."""
    encoded = [torch.frombuffer(bytearray(content), dtype=torch.uint8) for content in contents]
    try:
        from torchvision.io import decode_jpeg

        images = decode_jpeg(encoded, device=device if device.type == "cuda" else "cpu")
    except (RuntimeError, ImportError):  # torchvision has deprecated its decoders
        return None
    return [image if len(image) == 1 else grey_of_colours(*image) for image in images]
