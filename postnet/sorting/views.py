"""The picture of a piece that a person reviews, and that training takes once its scan is gone."""

import io

from PIL import Image
from torch import Tensor

from postnet.errors import ImageError
from postnet.io.images.decoding import decode_pages
from postnet.results import Record
from postnet.sorting.store import Piece, Store, View

MAX_VIEW_SIDE = 2000  # px; an envelope at 200 dpi keeps its resolution
QUALITY = 60


def take_view(image: Tensor, record: Record) -> View:
    picture, jpeg = upright(image, record), io.BytesIO()
    picture.thumbnail((MAX_VIEW_SIDE, MAX_VIEW_SIDE))
    picture.save(jpeg, "JPEG", quality=QUALITY, optimize=True)
    if record.block is None:
        return View(jpeg.getvalue(), None)
    x0, y0, x1, y1 = (edge / side for edge, side in zip(record.block, 2 * image.shape[:0:-1], strict=True))
    for _ in range(record.rotation // 90):
        x0, y0, x1, y1 = 1 - y1, x0, 1 - y0, x1
    return View(jpeg.getvalue(), tuple(round(edge, 4) for edge in (x0, y0, x1, y1)))


def view_of(store: Store, piece: Piece) -> View | None:
    """Only pieces that went to review have one stored. For any other it is made from its scan."""
    if view := store.view(piece.id):
        return view
    image = scanned_page(store, piece)
    return None if image is None else take_view(image, piece.record)


def scanned_page(store: Store, piece: Piece) -> Tensor | None:
    path, number = store.scan_of(piece.id), piece.record.page
    page = next(decode_pages(path, number - 1), None) if path else None
    return None if isinstance(page, ImageError) else page


def upright(image: Tensor, record: Record) -> Image.Image:
    return Image.fromarray(image[0].numpy()).rotate(-record.rotation, expand=True)
