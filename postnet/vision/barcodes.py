"""Finds the tracking numbers and postcodes among a piece's barcodes."""

import re

from torch import Tensor

# Labels also carry the postcode, sorting codes and web addresses as barcodes.
_TRACKING_NUMBER = re.compile(r"(?=(.*[0-9]){6})[0-9A-Za-z-]{8,40}")


def tracking_numbers(image: Tensor) -> tuple[str, ...]:
    """Of a `(1, H, W)` uint8 image; each once."""
    return tuple(filter(_TRACKING_NUMBER.fullmatch, _decoded(image)))


def postcodes_in_barcodes(image: Tensor) -> tuple[str, ...]:
    """The same for the barcodes that hold five digits."""
    return tuple(text for text in _decoded(image) if len(text) == 5 and text.isdecimal())


def _decoded(image: Tensor) -> list[str]:
    import zxingcpp

    codes = zxingcpp.read_barcodes(image[0].contiguous().numpy())
    return list(dict.fromkeys(code.text.strip() for code in codes))
