"""Files as scanners, fax machines and cameras really write them."""

import io
import struct

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps, TiffImagePlugin

from postnet.errors import ImageError
from postnet.io.images import tiff
from postnet.io.images.batches import decoded, planned_pages
from postnet.io.images.decoding import decode_pages
from postnet.io.sources import image_files

NOISE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (40, 56, 3), np.uint8))
WAYS = [{}, {"progressive": True}, {"restart_marker_rows": 1}, {"optimize": True, "subsampling": 0}]


def encoded(image, form, **options):
    image.copy().save(file := io.BytesIO(), form, **options)
    return file.getvalue()


def only_page(content):
    (page,) = decode_pages(content)
    assert not isinstance(page, ImageError), page
    return page


def with_late_height(jpeg, said):
    place = jpeg.index(b"\xff\xc0") + 5
    lines = b"\xff\xdc\0\4" + jpeg[place : place + 2]
    return jpeg[:place] + said.to_bytes(2) + jpeg[place + 2 : -2] + lines + jpeg[-2:]


def pdf_of(jpeg, size, page, drawing, form="", form_matrix="1 0 0 1 0 0"):
    """`drawing` may use the picture /A, and the form /F, whose own drawing is `form`."""

    def stream(head, body):
        return f"<< {head} /Length {len(body)} >>\nstream\n".encode() + body + b"\nendstream"

    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        b"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 %d %d] /Contents 4 0 R" % page
        + b" /Resources << /XObject << /F 5 0 R /A 6 0 R >> >> >>",
        stream("", drawing.encode()),
        stream(
            f"/Subtype /Form /BBox [0 0 9999 9999] /Matrix [{form_matrix}]"
            " /Resources << /XObject << /A 6 0 R >> >>",
            form.encode(),
        ),
        stream(
            f"/Subtype /Image /Width {size[0]} /Height {size[1]} /ColorSpace /DeviceGray"
            " /BitsPerComponent 8 /Filter /DCTDecode",
            jpeg,
        ),
    ]
    body = b"".join(b"%d 0 obj\n%b\nendobj\n" % pair for pair in enumerate(objects, 1))
    return b"%PDF-1.5\n" + body + b"trailer\n<< /Root 1 0 R >>\n%%EOF\n"


@pytest.fixture(scope="module")
def scan():
    return encoded(NOISE.convert("L").resize((1200, 600)), "JPEG")


@pytest.mark.parametrize("said", [0, 65535, 3508])
def test_a_sheet_feeders_jpeg_gets_its_height_from_its_end(scan, said):
    late = with_late_height(scan, said)
    assert torch.equal(only_page(late), only_page(scan))
    for height in (600, said):
        in_pdf = pdf_of(late, (1200, height), (400, 200), "400 0 0 200 0 0 cm /A Do")
        assert torch.equal(only_page(in_pdf), only_page(scan))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("end", [b"", b"\xff", bytes(100)])
def test_a_jpeg_without_its_end_marker_is_whole(way, end):
    jpeg = encoded(NOISE, "JPEG", **way)
    assert torch.equal(only_page(jpeg[:-2] + end), only_page(jpeg))


@pytest.mark.parametrize("way", WAYS)
def test_a_jpeg_that_is_cut_short_stays_an_error(way):
    jpeg = encoded(NOISE.crop((0, 0, 48, 32)), "JPEG", **way)  # whole blocks, so that every byte shows
    at_markers = [place for place in range(3, len(jpeg) - 2) if jpeg[place] == 0xFF and jpeg[place + 1]]
    for length in [*range(3, len(jpeg) - 4, 37), *at_markers]:
        for padding in (b"", bytes(9)):
            (page,) = decode_pages(jpeg[:length] + padding)
            assert "truncated" in str(page), length


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["JPEG", "PNG", "WEBP"])
@pytest.mark.parametrize("exif", [b"<x:xmpmeta/>", b"II*\0\xff\xff\xff\x7f", b"MM\0*"])
def test_unreadable_exif_is_passed_over(form, exif):
    content = encoded(NOISE, form, exif=b"Exif\0\0" + exif, dpi=(200, 200))
    assert torch.equal(only_page(content), only_page(encoded(NOISE, form)))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_each_orientation_is_applied_as_pillow_does(orientation):
    (exif := Image.Exif())[0x0112] = orientation
    content = encoded(NOISE.convert("L"), "PNG", exif=exif)
    assert np.array_equal(only_page(content)[0], ImageOps.exif_transpose(Image.open(io.BytesIO(content))))


def test_bytes_before_a_pdf_do_not_hide_it(scan, tmp_path):
    pdf = pdf_of(scan, (1200, 600), (400, 200), "400 0 0 200 0 0 cm /A Do")
    (tmp_path / "scan.001").write_bytes(content := b"Content-Type: application/pdf\r\n\0\1\r\n" + pdf)
    (tmp_path / "notes").write_text("A PDF starts with %PDF-1.5, they say.")
    (tmp_path / "archive").write_bytes(b"PK\3\4" + pdf)
    assert torch.equal(only_page(content), only_page(scan))
    assert list(image_files([tmp_path])) == [tmp_path / "scan.001"]
    assert only_page(encoded(NOISE, "JPEG", comment=b"%PDF-1.5\n")).shape == (1, 40, 56)


@pytest.mark.parametrize(
    ("drawing", "form", "matrix"),
    [
        (".25 0 0 .25 0 0 cm /F Do", "1600 0 0 800 0 0 cm /A Do", "1 0 0 1 0 0"),
        ("/F Do", "1600 0 0 800 0 0 cm /A Do", ".25 0 0 .25 0 0"),
        ("400 0 0 200 0 0 cm /F Do", "/A Do", "1 0 0 1 0 0"),
    ],
)
def test_a_scan_in_a_scaled_form_keeps_its_pixels(scan, drawing, form, matrix):
    content = pdf_of(scan, (1200, 600), (400, 200), drawing, form, matrix)
    assert torch.equal(only_page(content), only_page(scan))


def test_a_scan_that_is_shrunk_onto_a_part_of_a_page_keeps_its_resolution(scan):
    content = pdf_of(scan, (1200, 600), (400, 200), ".5 0 0 .5 0 0 cm /F Do", "400 0 0 200 0 0 cm /A Do")
    assert only_page(content).shape == (1, 1200, 2400)


def test_a_fax_in_a_pdf_keeps_its_finer_resolution(scan):
    assert only_page(pdf_of(scan, (1200, 600), (400, 400), "400 0 0 400 0 0 cm /A Do")).shape[2] == 1200


@pytest.mark.parametrize(
    ("form", "options", "shape"),
    [
        ("TIFF", {"dpi": (204, 98), "compression": "group3"}, (83, 56)),
        ("TIFF", {"dpi": (204, 98), "tiffinfo": {274: 6}, "compression": "group4"}, (56, 83)),
        ("TIFF", {"dpi": (204, 391)}, (40, 107)),
        ("TIFF", {"dpi": (204, 196)}, (40, 56)),
        ("TIFF", {"dpi": (200, 1)}, (40, 56)),
        ("PNG", {"dpi": (204, 98)}, (83, 56)),
        ("PNG", {"dpi": (300, 150)}, (40, 56)),
    ],
)
def test_a_faxs_pixels_are_made_square(form, options, shape):
    assert only_page(encoded(NOISE.convert("1"), form, **options)).shape[1:] == shape


def tiff_of(data, fields, order):
    """With the `data` at offset 8, and fields that are each one integer."""
    entries = b"".join(struct.pack(f"{order}HHII", tag, 4, 1, value) for tag, value in sorted(fields.items()))
    data += bytes(len(data) % 2)
    header = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(data))
    return header + data + struct.pack(f"{order}H", len(fields)) + entries + bytes(4)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize(("mode", "photometric"), [("L", 1), ("L", 6), ("RGB", 6), ("RGB", 2)])
def test_old_style_jpeg_in_tiff(mode, photometric, is_split, order, tmp_path):
    jpeg = encoded(NOISE.resize((560, 400)).convert(mode), "JPEG")
    scan = jpeg.index(b"\xff\xda") + 2
    start = (scan + jpeg[scan + 1]) * is_split  # some programs keep the header apart from the strip
    fields = {256: 560, 257: 400, 258: 8, 259: 6, 262: photometric, 277: len(mode), 278: 400, 512: 1}
    fields |= {273: 8 + start, 279: len(jpeg) - start, 513: 8, 514: start or len(jpeg)}
    (tmp_path / "old.tif").write_bytes(content := tiff_of(jpeg, fields, order))
    for source in (content, tmp_path / "old.tif"):
        assert (only_page(source).float() - only_page(jpeg)).abs().mean() < 3


def many_pages(*pages, **options):
    """Each is a grey level, a width and its tags."""
    with TiffImagePlugin.AppendingTiffWriter(file := io.BytesIO()) as writer:
        for level, width, tags in pages:
            Image.new("L", (width, 9), level).save(writer, "TIFF", tiffinfo=tags, **options)
            writer.newFrame()
        return file.getvalue()


def test_thumbnails_in_a_tiff_are_no_pages():
    pages = (0, 20, {254: 1}), (1, 200, {254: 2}), (0, 20, {255: 2}), (2, 20, {}), (3, 200, {254: 1})
    content = many_pages(*pages)
    assert [int(page.max()) for page in decode_pages(content)] == [1, 2, 3]
    found = decoded(planned_pages("a", content))
    assert [(page.number, int(page.image.max())) for page in found] == [(1, 1), (2, 2), (3, 3)]


def test_a_big_tiff():
    assert torch.equal(only_page(encoded(NOISE, "TIFF", big_tiff=True)), only_page(encoded(NOISE, "PNG")))


def test_a_batch_of_a_tiff_looks_at_no_other_page(monkeypatch, tmp_path):
    (tmp_path / "a.tif").write_bytes(
        many_pages(*((level, 9, {}) for level in range(60)), compression="tiff_lzw")
    )
    planned, looks = planned_pages("a", tmp_path / "a.tif"), []
    for owner, name in ((tiff.Tiff, "_directory"), (TiffImagePlugin.ImageFileDirectory_v2, "load")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, own=original: looks.append(1) or own(*given))
    assert [int(page.image.max()) for page in decoded(planned[-2:])] == [58, 59]
    assert len(looks) < 20


@given(st.integers(0, 9999))
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_tiff_is_planned_and_decoded_alike(seed):
    rng, content = np.random.default_rng(seed), bytearray(many_pages(*[(7, 9, {})] * 3))
    for place in rng.integers(4, len(content), 6):
        content[place] = rng.choice([0, 8, rng.integers(256)])
    content = bytes(content[: rng.integers(5, 2 * len(content))])
    planned = [page.error is None for page in decoded(planned_pages("a", content))]
    assert planned == [not isinstance(page, ImageError) for page in decode_pages(content)] != []
