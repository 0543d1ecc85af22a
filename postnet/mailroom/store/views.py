"""The picture of a piece that a person sees, and that training takes once its scan is gone."""

import io
import math
from collections.abc import Sequence

from PIL import Image
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images.decoding import decode_pages
from postnet.mailroom.store.pieces import CloseUp, Piece, Store, View
from postnet.results import Box, Record, around, grown

REVIEW_PIXELS = 4_000_000  # of the whole piece; an envelope at 300 dpi keeps its resolution
ACCEPTED_PIXELS = 1_000_000  # few of these are ever looked at
CLOSE_UP_PIXELS = 12_000_000  # which a phone's browser still draws
CONTEXT = 0.05  # of a region's longer side, around it, in case its edge was missed
QUALITY = 60


def take_view(image: Tensor, record: Record, writing: Sequence[Box] = ()) -> View:
    """Make the view of a `(1, H, W)` uint8 page. `writing` has the boxes of all the lines that were found."""
    page, is_accepted = Image.fromarray(image[0].numpy()), record.status == "accepted"
    most = ACCEPTED_PIXELS if is_accepted else REVIEW_PIXELS
    focus = record.block and _shares(record.block, page.size, record.rotation)
    close_up = None
    if page.width * page.height > most:
        # On a piece for review, the block that was read may be the wrong one.
        wanted = [[record.block]] if is_accepted else [writing, [record.block]]
        region = _region([list(filter(None, boxes)) for boxes in wanted], page.size)
        close_up = CloseUp(
            _jpeg(page.crop(region), CLOSE_UP_PIXELS, record.rotation),
            _shares(region, page.size, record.rotation),
            page.size[::-1] if record.rotation % 180 else page.size,
        )
    return View(_jpeg(page, most, record.rotation), focus, close_up)


def view_of(store: Store, piece: Piece) -> View | None:
    """Return a piece's view. Stores before format 3 kept none of an accepted piece, so its scan serves."""
    if view := store.view(piece.id):
        return view
    image = scanned_page(store, piece)
    return None if image is None else take_view(image, piece.record)


def restored(view: View) -> Image.Image:
    """Rebuild the page from its view, upright and at the size of the scan."""
    whole: Image.Image = Image.open(io.BytesIO(view.jpeg))
    if view.close_up:
        jpeg, shares, size = view.close_up
        x0, y0, x1, y1 = (round(share * side) for share, side in zip(shares, 2 * size, strict=True))
        whole = whole.resize(size, Image.Resampling.BILINEAR)
        whole.paste(Image.open(io.BytesIO(jpeg)).resize((x1 - x0, y1 - y0)), (x0, y0))
    return whole


def scanned_page(store: Store, piece: Piece) -> Tensor | None:
    """Decode a piece's `(1, H, W)` page from its file, or return None if that has gone or changed."""
    path, number = store.scan_of(piece.id), piece.record.page
    page = next(decode_pages(path, number - 1), None) if path else None
    return None if isinstance(page, ImageError) else page


def upright(image: Tensor, record: Record) -> Image.Image:
    """Turn a `(1, H, W)` page the way that its record reads."""
    return Image.fromarray(image[0].numpy()).rotate(-record.rotation, expand=True)


def _region(wanted: list[list[Box]], size: tuple[int, int]) -> Box:
    """Frame the first group of boxes that can keep its resolution, or else the last, or else the page."""
    region = 0, 0, *size
    for boxes in filter(None, wanted):
        x0, y0, x1, y1 = box = around(boxes)
        x0, y0, x1, y1 = grown(box, round(CONTEXT * max(x1 - x0, y1 - y0)), *size)
        region = (x0, y0, x1, y1) if x0 < x1 and y0 < y1 else region
        if (x1 - x0) * (y1 - y0) <= CLOSE_UP_PIXELS:
            break
    return region


def _jpeg(picture: Image.Image, most_pixels: int, rotation: int) -> bytes:
    factor, file = math.ceil(math.sqrt(picture.width * picture.height / most_pixels)), io.BytesIO()
    picture.reduce(factor).rotate(-rotation, expand=True).save(file, "JPEG", quality=QUALITY, optimize=True)
    return file.getvalue()


def _shares(box: Box, size: tuple[int, int], rotation: int) -> tuple[float, ...]:
    """Express a box in shares of the upright picture's sides."""
    x0, y0, x1, y1 = (edge / side for edge, side in zip(box, 2 * size, strict=True))
    for _ in range(rotation // 90):
        x0, y0, x1, y1 = 1 - y1, x0, 1 - y0, x1
    return tuple(round(edge, 6) for edge in (x0, y0, x1, y1))
