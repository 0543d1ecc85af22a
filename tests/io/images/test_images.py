import io
import struct
import unicodedata
import zlib

import numpy as np
import pillow_heif
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from postnet import PostnetError
from postnet.errors import ImageError
from postnet.io.images import limits
from postnet.io.images.batches import page_batches
from postnet.io.images.decoding import decode_pages
from postnet.io.images.grey import grey_of_array
from postnet.io.sources import image_files

ADDRESS = "대전광역시 유성구 가정로 218, 3층"


def encoded(image, form, **options):
    image.copy().save(file := io.BytesIO(), form, **options)
    return file.getvalue()


def sideways_with_exif(image):
    turned = image.rotate(90, expand=True)
    exif = turned.getexif()
    exif[0x0112] = 6
    return turned, {"exif": exif}


def on_transparency(image):
    return Image.merge("LA", [Image.new("L", image.size), image.point(lambda level: 255 - level)]), {}


SAVED_AS = {
    "cmyk.jpg": lambda image: (image.convert("CMYK"), {}),
    "palette.png": lambda image: (image.convert("P"), {}),
    "deep.png": lambda image: (Image.fromarray(np.asarray(image).astype(np.uint16) * 257), {}),
    "fax.tif": lambda image: (image.convert("1", dither=Image.Dither.NONE), {"compression": "group4"}),
    "400dpi.bmp": lambda image: (image.resize((3460, 1732), Image.Resampling.BICUBIC), {}),
    "150dpi-said-600.png": lambda image: (
        image.resize((1298, 650), Image.Resampling.LANCZOS),
        {"dpi": (600, 600)},
    ),
    "600dpi-said-72.jpg": lambda image: (
        image.resize((5190, 2598), Image.Resampling.BICUBIC),
        {"dpi": (72, 72)},
    ),
    "deep.tif": lambda image: (Image.fromarray(np.asarray(image).astype(np.uint16) * 16), {}),
    "deep-white-is-zero.tif": lambda image: (
        Image.fromarray(~(np.asarray(image).astype(np.uint16) * 257)),
        {"tiffinfo": {262: 0}},
    ),
    "lossy.webp": lambda image: (image, {}),
    "said-72dpi.pdf": lambda image: (image, {}),
    "fax.pdf": lambda image: (image.convert("1", dither=Image.Dither.NONE), {"resolution": 200}),
    "exif.tif": sideways_with_exif,
    "exif.jpg": sideways_with_exif,
    "alpha.png": on_transparency,
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_the_way_an_image_is_saved_does_not_change_the_answer(reader, letter, tmp_path, name):
    image, options = SAVED_AS[name](letter)
    image.copy().save(tmp_path / name, **options)
    record = reader.read(tmp_path / name)
    assert (str(record.address), record.rotation) == (ADDRESS, 0)


def test_heic(reader, letter, tmp_path):
    pillow_heif.from_pillow(letter.convert("RGB")).save(
        tmp_path / "IMG_1.HEIC", enc_params={"preset": "ultrafast"}
    )
    assert [str(record.address) for record in reader.read_many(tmp_path)] == [ADDRESS]


@pytest.mark.parametrize(
    ("ink", "paper"),
    [
        ("#f0e000", "white"),
        ("#e02020", "#109010"),
        ("#2030a0", "#c8a070"),
        ("black", "yellow"),
        ("white", "#102050"),
    ],
)
def test_coloured_ink_and_paper(reader, letter, ink, paper):
    assert (
        str(reader.read(ImageOps.colorize(letter, ink, paper, blackpoint=40, whitepoint=230)).address)
        == ADDRESS
    )


def test_a_highlighter_hides_nothing(reader, letter):
    pixels = np.array(letter.convert("RGB"))
    pixels[505:565, 880:1320, 2] //= 4
    assert str(reader.read(pixels).address) == ADDRESS


IN_MEMORY = {
    "bytes": lambda image: encoded(image, "PNG"),
    "file": lambda image: io.BytesIO(encoded(image, "PNG")),
    "picture": lambda image: image,
    "array": np.asarray,
    "rgb array": lambda image: np.asarray(image.convert("RGB"))[..., ::-1],
    "rgba array": lambda image: np.asarray(image.convert("RGBA")),
    "deep array": lambda image: np.asarray(image).astype(">u2") * 257,
    "tensor": lambda image: torch.from_numpy(np.array(image))[None],
    "float tensor": lambda image: torch.from_numpy(np.array(image)).expand(3, -1, -1) / 255,
}


@pytest.mark.parametrize("kind", IN_MEMORY)
def test_images_in_memory(reader, letter, kind):
    (record,) = reader.read_many(IN_MEMORY[kind](letter))
    assert (record.source, str(record.address)) == ("<image 1>", ADDRESS)


def test_a_batch_tensor_is_many_images_and_other_things_are_refused(reader, letter):
    batch = torch.from_numpy(np.array(letter)).expand(2, 1, -1, -1)
    assert [record.source for record in reader.read_many(batch)] == ["<image 1>", "<image 2>"]
    assert "(2, 1, 866, 1730)" in reader.read(batch).reason
    assert "not finite" in reader.read(np.full((9, 9), np.nan)).reason
    with pytest.raises(PostnetError, match="not int"):
        reader.read(7)


@given(st.integers(5, 12), st.integers(5, 12), st.sampled_from([1, 3]), st.integers(0, 99))
def test_channels_first_and_last_give_one_grey_and_neutral_colours_keep_their_level(
    height, width, channels, seed
):
    pixels = np.random.default_rng(seed).integers(0, 256, (channels, height, width), np.uint8)
    assert torch.equal(grey_of_array(pixels), grey_of_array(pixels.transpose(1, 2, 0)))
    assert grey_of_array(pixels[[0, 0, 0]]).tolist() == pixels[:1].tolist()


def test_a_pdf_gives_each_page_at_its_scans_resolution(reader, letter):
    pages = {"save_all": True, "append_images": [letter.rotate(180)], "resolution": 96}
    records = list(reader.read_many(encoded(letter, "PDF", **pages)))
    assert [(record.page, record.rotation, record.postcode) for record in records] == [
        (1, 0, "34129"),
        (2, 180, "34129"),
    ]
    assert records[0].block == pytest.approx(reader.read(letter).block, abs=3)


def test_an_encrypted_pdf_says_so(reader, letter):
    key = b"<" + b"AB" * 32 + b">"
    lock = b"/Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O %b /U %b >> /ID [<01> <01>] /Root" % (key, key)
    assert "encrypted" in reader.read(encoded(letter, "PDF").replace(b"/Root", lock)).reason


def test_a_decomposed_name_is_found_as_it_is_typed(reader, letter, tmp_path):
    stored = tmp_path / unicodedata.normalize("NFD", "우편물/편지 1.PNG")
    stored.parent.mkdir()
    letter.save(stored, "PNG")
    for path in (tmp_path, tmp_path / "우편물", tmp_path / "우편물" / "편지 1.PNG"):
        assert [(record.source, record.postcode) for record in reader.read_many(path)] == [
            (str(stored), "34129")
        ]


@given(st.sampled_from(["JPEG", "PNG", "TIFF", "BMP", "WEBP", "PDF"]), st.integers(0, 9999))
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_file_gives_pages_or_errors_and_never_raises(form, seed):
    rng = np.random.default_rng(seed)
    content = bytearray(encoded(Image.fromarray(rng.integers(0, 256, (20, 30), np.uint8)), form))
    for place in rng.integers(0, len(content), 3):
        content[place] = rng.integers(256)
    pages = list(decode_pages(bytes(content[: rng.integers(1, 2 * len(content))])))
    assert pages
    assert all(isinstance(page, ImageError) or (page.dtype, page.dim()) == (torch.uint8, 3) for page in pages)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("side", [10_000, 60_000])
def test_a_huge_image_is_refused_by_its_header(reader, side):
    content = bytearray(encoded(Image.new("L", (1, 1)), "PNG"))
    content[16:24] = struct.pack(">II", side, side)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    assert "more than 80,000,000 pixels" in reader.read(content).reason


@pytest.mark.parametrize("form", ["TIFF", "PDF"])
def test_too_many_pages_are_refused_and_one_too_large_loses_no_other(monkeypatch, form):
    small = Image.new("L", (600, 600))
    content = encoded(small, form, save_all=True, append_images=[Image.new("L", (900, 900)), small])
    monkeypatch.setattr(limits, "MAX_PIXELS", 500_000)
    assert [isinstance(page, ImageError) for page in decode_pages(content)] == [False, True, False]
    monkeypatch.setattr(limits, "MAX_PAGES", 2)
    assert [str(page) for page in decode_pages(content)] == ["the file has more than 2 pages; split it"]


def test_a_stream_is_not_read_ahead(letter):
    taken = []
    feed = (taken.append(place) or letter for place in range(9))
    next(page_batches(feed, 2, True))
    assert taken == [0, 1]


def test_bad_files_name_their_cause_and_the_batch_goes_on(reader, letter, tmp_path):
    letter.save(tmp_path / "z.jpg")
    (tmp_path / "a.jpg").touch()
    (tmp_path / "b.jpg").write_bytes((tmp_path / "z.jpg").read_bytes()[:9000])
    (tmp_path / "c.pdf").write_text("%PDF-1.4")
    (tmp_path / "labels.jsonl").touch()
    (tmp_path / "._z.jpg").touch()
    (tmp_path / "empty").mkdir()
    records = list(reader.read_many([tmp_path / "missing.jpg", tmp_path / "empty", tmp_path]))
    assert [record.status for record in records] == ["error"] * 5 + ["accepted"]
    for record, cause in zip(
        records, ["No such file", "no images", "is empty", "truncated", "PDF is damaged"], strict=False
    ):
        assert cause in record.reason


def test_folders_are_searched_by_content_and_through_links(letter, tmp_path):
    (tmp_path / "scans").mkdir()
    (tmp_path / "tray").mkdir()
    letter.save(tmp_path / "scans" / "mail.001", "JPEG")
    (tmp_path / "tray" / "linked").symlink_to(tmp_path / "scans")
    (tmp_path / "tray" / "loop").symlink_to(tmp_path / "tray")
    assert list(image_files([tmp_path / "tray"])) == [tmp_path / "tray" / "linked" / "mail.001"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_whole_pages_of_a_truncated_tiff_are_read(reader, letter, tmp_path):
    letter.copy().save(tmp_path / "cut.tif", save_all=True, append_images=[letter.copy(), letter.copy()])
    whole = (tmp_path / "cut.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    assert [record.status for record in reader.read_many(tmp_path / "cut.tif")] == [
        "accepted",
        "error",
        "error",
    ]


def test_too_many_pixels_are_refused(reader, examples, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIXELS", 1000)
    assert "more than 1,000 pixels" in reader.read(examples / "000.jpg").reason


def test_each_page_of_a_tiff_gets_a_record(reader, letter, tmp_path):
    Image.new("L", (1500, 800), 255).save(tmp_path / "two.tif", save_all=True, append_images=[letter.copy()])
    records = reader.read_many(tmp_path / "two.tif")
    assert [(record.page, record.status) for record in records] == [(1, "review"), (2, "accepted")]
    with pytest.raises(PostnetError, match="read_many"):
        reader.read(tmp_path / "two.tif")


@pytest.mark.parametrize("ink", [(255, 255, 255), (255, 240, 0), (0, 0, 0), (200, 0, 0)])
@pytest.mark.parametrize("as_array", [False, True])
def test_the_backing_of_a_transparent_image_is_chosen_from_its_ink(reader, new_page, ink, as_array):
    page = new_page(520, 70)
    page.line("대전 유성구 가정로 218", 20, 20)
    image = Image.new("RGB", (520, 70), ink)
    image.putalpha(Image.fromarray(page.grey(paper=0, ink=255, noise=0)[0].numpy()))
    assert reader.read(np.array(image) if as_array else image, layout="block").postcode == "34129"
