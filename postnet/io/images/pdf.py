"""Renders the pages of a PDF file."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from threading import RLock
from typing import BinaryIO

import pypdfium2 as pdfium
from PIL import Image

from postnet.errors import ImageError
from postnet.io.images.jpeg import with_height
from postnet.io.images.limits import check_size
from postnet.io.images.viewing import UNEQUAL

DRAWN_SCALE = 200 / 72  # px a point, for a page that is no scan
SCAN_SHARE = 0.5  # of a page, from which a picture is its scan
SHRUNK_SHARE, SHRUNK_PIXELS = 0.05, 16_000_000  # from which it may be a shrunk scan; the most of such a page
MIN_SCAN_SIDE = 500  # px
_pdfium_lock = RLock()  # the library serves one thread at a time

_Placed = tuple[pdfium.PdfImage, pdfium.PdfMatrix]


@contextmanager
def open_pdf(file: BinaryIO) -> Iterator[tuple[int, Callable[[int], Image.Image]]]:
    """Open a PDF, and yield its number of pages and a function that renders one by its index."""
    with _calling_pdfium():
        document = pdfium.PdfDocument(file)
        document.init_forms()  # or what was typed into a form's fields is not drawn
        count = len(document)
    try:
        yield count, partial(_render, document)
    finally:
        with _calling_pdfium():
            document.close()


@contextmanager
def _calling_pdfium() -> Iterator[None]:
    try:
        with _pdfium_lock:
            yield
    except pdfium.PdfiumError as error:
        locked = error.err_code in (pdfium.raw.FPDF_ERR_PASSWORD, pdfium.raw.FPDF_ERR_SECURITY)
        cause = (
            "encrypted; save a copy without its password" if locked else "damaged, truncated or without pages"
        )
        raise ImageError(f"the PDF is {cause}") from error


def _render(document: pdfium.PdfDocument, index: int) -> Image.Image:
    with _calling_pdfium(), closing(document[index]) as page:
        pictures = list(_pictures(page))
        for picture, _ in pictures:
            _mend(picture)
        scale = _scale_of(pictures, *page.get_size())
        check_size(*(round(side * scale) for side in page.get_size()))
        # Sizes are rounded up, and one pixel too many would resample the whole scan.
        with closing(page.render(scale * (1 - 1e-6), rev_byteorder=True)) as bitmap:
            return bitmap.to_pil().copy()


def _pictures(page: pdfium.PdfPage) -> Iterator[_Placed]:
    """Yield each picture with the matrix that puts it on the page, through any forms that it lies in."""
    outer = [pdfium.PdfMatrix()]  # for each level of forms
    for one in page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE, pdfium.raw.FPDF_PAGEOBJ_FORM]):
        matrix = one.get_matrix().multiply(outer[one.level])
        if one.type == pdfium.raw.FPDF_PAGEOBJ_FORM:
            outer[one.level + 1 :] = [matrix]
        else:
            yield one, matrix


def _mend(picture: pdfium.PdfImage) -> None:
    """Give a sheet feeder's JPEG its height, without which PDFium draws nothing."""
    is_jpeg = picture.get_filters(skip_simple=True) == ["DCTDecode"]
    if is_jpeg and (mended := with_height(bytes(picture.get_data(decode_simple=True)))):
        picture.load_jpeg(io.BytesIO(mended), inline=True)


def _scale_of(pictures: list[_Placed], width: float, height: float) -> float:
    """Choose the pixels for each point: those of the page's scan, since its size may be untrue."""
    scanned, drawn = 0.0, DRAWN_SCALE
    for picture, matrix in pictures:
        columns, rows = picture.get_px_size()
        check_size(max(1, columns), max(1, rows))
        across, down = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
        if not across * down >= SHRUNK_SHARE * width * height > 0:
            continue
        coarser, finer = sorted((columns / across, rows / down))
        scale = finer if finer > UNEQUAL * coarser else (coarser * finer) ** 0.5
        if across * down >= SCAN_SHARE * width * height:
            scanned = max(scanned, scale)
        else:
            drawn = max(drawn, min(scale, (SHRUNK_PIXELS / (width * height)) ** 0.5))
    # A coarse picture is a background, with the text drawn or masked over it.
    return scanned if scanned * min(width, height) >= MIN_SCAN_SIDE else max(scanned, drawn)
