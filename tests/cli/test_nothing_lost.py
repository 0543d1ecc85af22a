"""Each piece counts once, and no command destroys a file or discards a finished run."""

import io
import json
import shutil
from pathlib import Path

import pillow_heif
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from postnet.io.images.batches import Page
from postnet.io.images.decoding import load_pages
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.sheets import paired

DATA = Path(__file__).parents[1] / "data"
FORM = b"""%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R/AcroForm<</Fields[4 0 R]/NeedAppearances true
  /DR<</Font<</Helv<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 300 100]/Annots[4 0 R]>> endobj
4 0 obj <</Type/Annot/Subtype/Widget/FT/Tx/T(to)/V(110 Sejong-daero)/Rect[10 30 290 70]/F 4
  /DA(/Helv 20 Tf 0 g)/P 3 0 R>> endobj
trailer <</Root 1 0 R>>
%%EOF"""


@pytest.fixture
def read(postnet):
    def records(*arguments):
        _, out, err = postnet("read", *arguments, "--format", "jsonl")
        return list(map(json.loads, out.splitlines())), err

    return records


@pytest.fixture
def tray(tmp_path):
    (tmp_path / "tray").mkdir()
    return tmp_path / "tray"


@pytest.mark.parametrize(
    "precious", ["store-format-1/mail.db", "directory-format-1.zip", "model-format-1/recognizer.safetensors"]
)
def test_no_output_replaces_a_store_a_directory_or_a_model(postnet, examples, tmp_path, precious):
    target = Path(shutil.copy(DATA / precious, tmp_path))
    for command in (("read", examples / "000.jpg"), ("address", "서울 중구 세종대로 110")):
        assert postnet(*command, "--output", target, "--format", "csv")[0] == 2
    assert postnet("export", target)[0] == 2
    assert target.read_bytes() == (DATA / precious).read_bytes()


def test_an_unwritable_report_is_refused_before_any_work(postnet, examples, tmp_path):
    (tmp_path / "file").touch()
    code, out, err = postnet(
        "read", examples, "--store", tmp_path / "m.db", "--report", tmp_path / "file" / "r.html"
    )
    assert (code, out, "cannot be written" in err, (tmp_path / "m.db").exists()) == (2, "", True, False)


def test_results_that_cannot_take_their_names_at_the_end_are_kept_under_others(
    postnet, examples, tmp_path, monkeypatch
):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", locked)
    code, _, err = postnet(
        "read", examples / "000.jpg", "--output", tmp_path / "a.xlsx", "--report", tmp_path / "a.html"
    )
    assert (code, sorted(path.name for path in tmp_path.iterdir())) == (1, ["a (2).html", "a (2).xlsx"])
    assert "a (2).html" in err and "a (2).xlsx" in err


def test_a_tiff_that_grows_leaves_each_piece_once(read, examples, tmp_path):
    first, *rest = (Image.open(examples / f"00{index}.jpg") for index in range(3))
    first.save(whole := io.BytesIO(), "TIFF", save_all=True, append_images=rest)
    for share in (0.5, 1):
        (tmp_path / "scan.tif").write_bytes(whole.getvalue()[: round(share * whole.tell())])
        records, _ = read(tmp_path / "scan.tif", "--store", tmp_path / "mail.db")
        assert records[0]["id"] == 1
    with Store(tmp_path / "mail.db") as store:
        assert [piece.record.page for piece in store.pieces()] == [1, 2, 3]


def test_files_count_once_by_their_content_and_the_rest_is_reported(read, examples, tray, tmp_path):
    (tray / "a").mkdir()
    scan = shutil.copy(examples / "000.jpg", tray / "a")
    Image.open(scan).save(tray / "scan.001", "PDF", resolution=200)
    (tray / "link").symlink_to(tray / "a")
    (tray / "notes.txt").write_text("no mail")
    read(scan, "--overlay", tray / "overlays")
    records, err = read(tray)
    assert [Path(one["source"]).name for one in records] == ["000.jpg", "scan.001"]
    assert "2 skipped" in err


def test_a_pdfs_filled_fields_are_drawn(tmp_path):
    (tmp_path / "form.pdf").write_bytes(FORM)
    (page,) = load_pages(tmp_path / "form.pdf")
    assert (page < 100).sum() > 500


def test_each_image_of_a_heic_is_a_page(tmp_path):
    heif = pillow_heif.from_pillow(Image.new("RGB", (128, 64), "white"))
    heif.add_from_pillow(Image.new("RGB", (64, 128), "black"))
    heif.save(tmp_path / "two.heic")
    assert [page.shape[1:] for page in load_pages(tmp_path / "two.heic")] == [(64, 128), (128, 64)]


def test_duplex_gives_one_piece_a_sheet_whichever_side_comes_first(read, postnet, examples, tmp_path):
    one, two = (Image.open(examples / f"00{index}.jpg") for index in range(2))
    back = Image.new("L", one.size, 235)
    one.save(tmp_path / "pile.tif", save_all=True, append_images=[back, back, two, back, back, one, two])
    options = tmp_path / "pile.tif", "--duplex", "--store", tmp_path / "mail.db", "--batch-size", 3
    records, _ = read(*options)
    assert [(one["page"], one["reason_code"]) for one in records[:3]] == [
        (1, None),
        (4, None),
        (5, "no_block"),
    ]
    assert (records[3]["reason_code"], len(records)) == ("several_addresses", 4)
    assert read(*options)[0] == records
    assert len(postnet("match", *options, "--format", "jsonl")[1].splitlines()) == 4


@given(st.lists(st.integers(1, 5), max_size=8))
def test_pairing_loses_no_page_and_never_joins_a_longer_file_to_another(counts):
    files = [(str(file), count) for file, count in enumerate(counts)]
    pages = [Page(name, number + 1, torch.empty(0)) for name, count in files for number in range(count)]
    sheets = list(paired(pages))
    assert [page for sheet in sheets for page in sheet] == pages
    for sheet in sheets:
        lengths = [counts[int(name)] for name in {page.source for page in sheet}]
        assert len(sheet) <= 2 and (len(lengths) == 1 or lengths == [1, 1])


def test_tracking_numbers_are_added_on_request_and_can_be_searched(read, letter, barcode, tmp_path):
    from postnet.mailroom.review.overview import find_pieces

    piece = letter.copy()
    for text, place in (("6892012345678", (100, 330)), ("34129", (100, 600))):
        piece.paste(barcode(text), place)
    piece.save(tmp_path / "parcel.png")
    assert read(tmp_path / "parcel.png")[0][0]["barcodes"] == []
    (record,), _ = read(tmp_path / "parcel.png", "--barcodes", "--store", tmp_path / "mail.db")
    assert record["barcodes"] == ["6892012345678"]
    with Store(tmp_path / "mail.db") as store:
        assert [one.id for one in find_pieces(store, "68920-1234-5678", None, None, 9)] == [1]
