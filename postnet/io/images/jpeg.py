"""Mends the JPEG files that hold a whole image, and that libjpeg still refuses."""

import io
import random
import re
from collections.abc import Iterator
from itertools import product

from PIL import Image

from postnet.errors import ImageError
from postnet.io.images.limits import check_size

SIGNATURE = b"\xff\xd8\xff"
_END, _SCAN, _LINES = 0xD9, 0xDA, 0xDC  # the markers EOI, SOS and DNL
_FRAMES, _PROGRESSIVE = (0xC0, 0xC1, 0xC2), 0xC2
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # but for those that have no segment
_END_MARKER = bytes([0xFF, _END])
# With every restart marker, since a decoder that waits for one skips all else.
_NOISE = b"".join(
    bytes([*random.Random(number).choices(range(255), k=32), 0xFF, 0xD0 + number]) for number in range(8)
)


def open_jpeg(content: bytes) -> Image.Image:
    """Open a JPEG, after mending a height that comes late or a missing end marker."""
    content = with_height(content) or content
    if all(marker != _END for marker, _, _ in _segments(content)):
        content = _with_end(content)
    return _opened(content)


def with_height(content: bytes) -> bytes | None:
    """Put the height that a sheet feeder gives after the scan into the header.

    It returns None where there is nothing to mend.
    """
    place = None
    for marker, start, body in _segments(content):
        if marker in _FRAMES:
            place = start + 1
        elif marker == _LINES and place and len(body) == 2 and any(body):
            is_there = body == content[place : place + 2]
            return None if is_there else content[:place] + body + content[place + 2 :]
    return None


def _segments(content: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield each segment's marker, where its body starts, and that body, up to the image's end."""
    place = 0
    while found := _MARKER.search(content, place):
        marker, start = found[0][1], found.end() + 2
        place = found.end() + int.from_bytes(content[found.end() : start])
        yield marker, start, content[start:place]
        if marker == _END:
            return


def _with_end(content: bytes) -> bytes:
    """Add the end marker if nothing else is missing, which shows in that added noise changes no pixel."""
    data = content[: len(content.rstrip(b"\0")) + 1].removesuffix(b"\xff")  # padding would pass for data
    if _has_every_scan(data):
        ended, noisy = _opened(data + _END_MARKER), _opened(data + _NOISE + _END_MARKER)
        check_size(*ended.size)
        if ended.tobytes() == noisy.tobytes():
            return data + _END_MARKER
    raise ImageError("the image is damaged or truncated: the JPEG ends before its last row")


def _has_every_scan(content: bytes) -> bool:
    """Tell whether the last bit of each component's 64 coefficients is in a scan that has begun."""
    missing: set[tuple[int, int]] = set()
    is_progressive = has_scan = False
    for marker, _, body in _segments(content):
        if marker in _FRAMES:
            missing, is_progressive = set(product(body[6::3], range(64))), marker == _PROGRESSIVE
        elif marker == _SCAN and len(body) >= 6 and len(body) == 2 * body[0] + 4:
            first, last, bits = body[-3:] if is_progressive else (0, 63, 0)
            has_scan = True
            if not bits & 0xF:
                missing -= set(product(body[1:-3:2], range(first, last + 1)))
    return has_scan and not missing


def _opened(content: bytes) -> Image.Image:
    return Image.open(io.BytesIO(content), formats=["JPEG"])
