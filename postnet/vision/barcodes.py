"""Finds the tracking numbers among a piece's barcodes."""

import re

from torch import Tensor

# Labels also carry the postcode, sorting codes and web addresses as barcodes.
_TRACKING_NUMBER = re.compile(r"(?=(.*[0-9]){6})[0-9A-Za-z-]{8,40}")


def tracking_numbers(image: Tensor) -> tuple[str, ...]:
    """Of a `(1, H, W)` uint8 image; each once."""
    import zxingcpp

    texts = (code.text.strip() for code in zxingcpp.read_barcodes(image[0].contiguous().numpy()))
    return tuple(dict.fromkeys(filter(_TRACKING_NUMBER.fullmatch, texts)))
