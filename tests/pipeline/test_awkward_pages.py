"""Mirror images, thin strips, barcodes in brackets, and pages on which a stage fails."""

import json

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageOps

from postnet.detection.barcodes import postcodes_in_barcodes, tracking_numbers
from postnet.mailroom.matching import first_pass
from postnet.ops.sampling import scaled
from postnet.pipeline.rounds import Pipeline

ADDRESS = "대전광역시 유성구 가정로 218, 3층"


@pytest.mark.parametrize("turn", [0, 90])
def test_a_mirror_image_is_read_and_its_boxes_are_its_own(reader, letter, turn):
    image = letter.rotate(turn, expand=True)
    plain, mirrored = reader.read(image), reader.read(ImageOps.mirror(image))
    x0, y0, x1, y1 = plain.block
    assert (str(mirrored.address), mirrored.rotation) == (ADDRESS, -turn % 360)
    assert mirrored.block == (image.width - x1, y0, image.width - x0, y1)


def test_what_shows_through_from_the_other_side_is_no_answer(reader, letter):
    assert reader.read(ImageOps.mirror(letter).point(lambda level: 178 + level // 4)).status == "review"


def test_a_fax_is_read(reader, letter, tmp_path):
    fax = letter.resize((1765, 424), Image.Resampling.BOX).point(lambda level: 255 * (level > 150), "1")
    fax.save(tmp_path / "fax.tif", dpi=(204, 98), compression="group3")
    assert reader.read(tmp_path / "fax.tif").postcode == "34129"


@given(st.integers(1, 70), st.floats(0.01, 0.3))
def test_scaling_leaves_a_pixel_of_any_strip(height, scale):
    for rows in (height, int(1 / scale) + 1):
        assert scaled(torch.zeros(1, rows, 300, dtype=torch.uint8), scale).numel()


def test_a_long_thin_strip_is_an_ordinary_review(reader):
    assert reader.read(Image.new("L", (65535, 20), 255)).reason_code == "no_block"


@pytest.mark.parametrize(
    ("stage", "name", "error"),
    [(Pipeline, "read_images", MemoryError()), (first_pass, "_fingerprint", ZeroDivisionError("no way"))],
)
def test_a_page_that_raises_loses_no_other(postnet, letter, tmp_path, monkeypatch, stage, name, error):
    original = getattr(stage, name)

    def failing(first, second, *rest):
        images = second if stage is Pipeline else [first]
        if any(image.shape[1] == 99 for image in images):
            raise error
        return original(first, second, *rest)

    monkeypatch.setattr(stage, name, failing)
    letter.copy().save(
        tmp_path / "a.tif", save_all=True, append_images=[Image.new("L", (99, 99)), letter.copy()]
    )
    code, out, _ = postnet("read", tmp_path / "a.tif", "--format", "jsonl", "--store", tmp_path / "m.db")
    records = list(map(json.loads, out.splitlines()))
    assert (code, [record["postcode"] for record in records]) == (1, ["34129", None, "34129"])
    assert (records[1]["reason_code"], records[1]["page"]) == ("unreadable_file", 2)
    assert type(error).__name__ in records[1]["reason"]


@pytest.mark.parametrize(
    ("text", "numbers", "postcodes"),
    [
        ("(00)388012345678901236", ("00388012345678901236",), ()),
        ("(420)34129(401)8801234AB7", ("4018801234AB7",), ("34129",)),
        ("(421)41034129", (), ("34129",)),
        ("(421)27610115", (), ()),
        ("(01)08801234567893(10)A17", ("010880123456789310A17",), ()),
    ],
)
def test_a_gs1_barcode_gives_its_number_without_brackets(barcode, text, numbers, postcodes):
    image = torch.from_numpy(np.array(barcode(text, gs1=True)))[None]
    assert (tracking_numbers(image), postcodes_in_barcodes(image)) == (numbers, postcodes)
