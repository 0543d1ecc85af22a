"""The stored picture of a piece, and a second picture of it."""

import io
import json

import numpy as np
import pytest
import torch
from PIL import Image

from postnet.address.tagging.text_lines import PieceText
from postnet.io.images.batches import Page
from postnet.mailroom.matching.tracking import with_tracking_numbers
from postnet.mailroom.store.views import restored, take_view
from postnet.pipeline.pages import Reading, ReadPage
from postnet.results import Record
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.destinations import Destination


def with_bars(face, bars, angle=0):
    (piece := face.copy()).paste(bars.rotate(angle, expand=True, fillcolor=230), (100, 330))
    return piece


@pytest.fixture
def duplicates(postnet, tmp_path):
    def read(*options):
        out = postnet("read", tmp_path, "--store", tmp_path / ".db", "--format", "jsonl", *options)[1]
        return [json.loads(line)["duplicate_of"] for line in out.splitlines()]

    return read


def test_small_print_in_a_huge_photo_keeps_its_resolution():
    image = torch.full((1, 6000, 8000), 200, dtype=torch.uint8)
    image[0, 4000:4200, 5000:5600:2] = 0
    block = 5000, 4000, 5600, 4200
    record = Record(source="", status="review", block=block, rotation=90)
    view = take_view(image, record, [block, (0, 0, 900, 90)])
    again = np.array(restored(view).rotate(90, expand=True))[4000:4200, 5000:5600]
    assert np.abs(again - image[0, 4000:4200, 5000:5600].float().numpy()).mean() < 15
    assert max(Image.open(io.BytesIO(view.jpeg)).size) <= 2000


def test_a_second_scan_is_known_among_a_mailing_and_can_be_kept_or_removed(
    duplicates, postnet, fonts, tmp_path
):
    maker = MailMaker(fonts, 0.0)
    for index, room in enumerate((803, 808, 806, 803, 808)):
        lines = ["대전광역시 유성구 가정로 218", f"101동 {room}호", "입주자 귀하", "34129"]
        (tmp_path / f"{index}.jpg").write_bytes(
            maker.make_plain("bulk", Destination(lines, {}), f"scan {index}").jpeg
        )
    assert duplicates() == [None, None, None, 1, 2]
    acts = (4, "--keep"), (5, "--remove"), (3, "--keep")
    assert [postnet("correct", "--store", tmp_path / ".db", "--id", *act)[0] for act in acts] == [0, 0, 2]
    assert duplicates() == [None, None, None, None, 2]
    postnet("correct", "--store", tmp_path / ".db", "--id", 4, "--undo")
    assert duplicates()[3] == 1


@pytest.mark.parametrize("angle", [0, 4, 90])
def test_a_glance_finds_the_bars_on_a_plain_envelope(letter, barcode, angle):
    page = Page("", 1, torch.from_numpy(np.array(with_bars(letter, barcode("6892012345678"), angle)))[None])
    read = ReadPage(
        page, Record(source="", status="accepted"), Reading(None, PieceText([], letter.size, False))
    )
    assert with_tracking_numbers(read, (page,)).record.barcodes == ("6892012345678",)


def test_a_tracking_number_knows_a_parcel_and_a_mailings_code_does_not(
    barcode, duplicates, letter, new_page, tmp_path
):
    (page := new_page()).lines(["서울 중구 을지로 30", "김민수 귀하"], 900, 520)
    other, blank = Image.fromarray(page.grey()[0].numpy()), Image.new("L", letter.size, 230)
    codes = "6892012345678", "6892012345679"
    for index, (face, code) in enumerate([(letter, 0), (letter, 1), (blank, 0), (other, 1), (blank, 1)]):
        piece = with_bars(face, barcode(codes[code]))
        piece.save(tmp_path / f"{index}.png", compress_level=1)
    assert duplicates("--barcodes") == [None, None, 1, None, 2]
