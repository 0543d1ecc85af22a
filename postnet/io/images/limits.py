"""Refuses what is too large to be mail, before anything is decoded."""

from postnet.errors import ImageError

MAX_PIXELS = 80_000_000  # a 600 dpi A4 page has 35 million
MAX_SIDE = 65_535
MAX_PAGES = 10_000


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise ImageError(f"the image is {width} x {height}: more than {MAX_PIXELS:,} pixels")
    if not 0 < min(width, height) <= max(width, height) <= MAX_SIDE:
        raise ImageError(f"the image is {width} x {height}: each side must be from 1 to {MAX_SIDE:,} pixels")


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise ImageError(f"the file has more than {MAX_PAGES:,} pages; split it")
