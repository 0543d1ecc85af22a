"""Finds the tracking numbers and postcodes among a piece's barcodes."""

import re

from torch import Tensor

# Labels also carry the postcode, sorting codes and web addresses as barcodes.
_TRACKING_NUMBER = re.compile(r"(?=(.*[0-9]){6})[0-9A-Za-z-]{8,40}")
_GS1_ELEMENT = re.compile(r"\(([0-9]{2,4})\)([^(]+)")  # an application identifier, and its value
_EAN_OR_UPC = "]E"  # as ISO/IEC 15424 names the symbology
_GS1_SHIPMENTS = ("00", "401", "402")  # a parcel, a consignment and a shipment
_GS1_POSTCODES = {"420": "", "421": "410"}  # each with what precedes a Korean one


def tracking_numbers(image: Tensor) -> tuple[str, ...]:
    """Of a `(1, H, W)` uint8 image; each once."""
    return tuple(filter(_TRACKING_NUMBER.fullmatch, _decoded(image)))


def postcodes_in_barcodes(image: Tensor) -> tuple[str, ...]:
    """The same for the barcodes that hold five digits."""
    return tuple(text for text in _decoded(image) if len(text) == 5 and text.isdecimal())


def product_numbers(image: Tensor) -> set[str]:
    """Find the numbers of goods, books and magazines, which have 13 digits as registered mail's do."""
    import zxingcpp

    codes = zxingcpp.read_barcodes(image[0].contiguous().numpy())
    return {code.text for code in codes if code.symbology_identifier.startswith(_EAN_OR_UPC)}


def _decoded(image: Tensor) -> list[str]:
    import zxingcpp

    codes = zxingcpp.read_barcodes(image[0].contiguous().numpy())
    return list(dict.fromkeys(part for code in codes for part in _parts(code.text.strip())))


def _parts(text: str) -> list[str]:
    """A GS1 code gives its postcode, and its shipment's number or else the rest, as a scanner types them."""
    if not _GS1_ELEMENT.match(text):
        return [text]
    elements = _GS1_ELEMENT.findall(text)
    postcodes = [
        value.removeprefix(start)
        for key, value in elements
        if (start := _GS1_POSTCODES.get(key)) is not None and re.fullmatch(f"{start}[0-9]{{5}}", value)
    ]
    shipments = [key + value for key, value in elements if key in _GS1_SHIPMENTS]
    rest = [key + value for key, value in elements if key not in _GS1_POSTCODES]
    whole = "".join(rest)
    return postcodes + (shipments or ([whole] if _TRACKING_NUMBER.fullmatch(whole) else rest[:1]))
