import numpy as np
import pytest
import torch
from PIL import Image

from postnet import PostnetError, Reader
from postnet.evaluation.metrics import outcome
from postnet.images import limits
from postnet.labels import read_labels
from postnet.methods import DEFAULT, PRESETS, Methods
from postnet.sources import image_files
from postnet.transcription import transcribe
from postnet.vision.layout import block_lines, survey_envelopes

LINES = ["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중", "34129"]


def picture(page, **levels):
    return Image.fromarray(page.grey(**levels)[0].numpy())


@pytest.fixture(scope="module")
def letter(new_page):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
    page.lines(LINES, 900, 520)
    return picture(page)


def test_reads_every_example_right(reader, examples):
    pairs = zip(reader.read_many(examples), read_labels(examples), strict=True)
    assert {outcome(record, label) for record, label in pairs} == {"right"}


def test_the_whole_record(reader, letter, tmp_path):
    letter.save(tmp_path / "편지 1.JPG")
    record = reader.read(tmp_path / "편지 1.JPG").to_dict()
    lines = record.pop("lines")
    assert [line["text"] for line in lines] == LINES
    word = {"text": "34129", "box": pytest.approx([900, 616, 990, 640], abs=6), "words": []}
    assert lines[2] == word | {"words": [word]}
    assert record == {
        "source": str(tmp_path / "편지 1.JPG"),
        "page": 1,
        "status": "accepted",
        "reason": None,
        "reason_code": None,
        "depth": "building",
        "confidence": pytest.approx(1, abs=0.01),
        "postcode": "34129",
        "address": {
            "sido": "대전광역시",
            "sigungu": "유성구",
            "eupmyeon": None,
            "dong": "가정동",
            "ri": None,
            "road": "가정로",
            "number": "218",
            "lot": None,
            "detail": "3층",
            "underground": False,
        },
        "recipient": "우정기술연구센터",
        "alternatives": [],
        "rotation": 0,
        "block": pytest.approx([900, 520, 1290, 640], abs=20),
    }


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
    "exif.jpg": sideways_with_exif,
    "alpha.png": on_transparency,
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_the_way_an_image_is_saved_does_not_change_the_answer(reader, letter, tmp_path, name):
    image, options = SAVED_AS[name](letter)
    image.save(tmp_path / name, **options)
    assert str(reader.read(tmp_path / name).address) == "대전광역시 유성구 가정로 218, 3층"


@pytest.mark.parametrize("size", [16, 70])
def test_block_layout_reads_a_tight_crop(reader, new_page, tmp_path, size):
    page = new_page(15 * size, size + 6)
    page.line(LINES[0], 2, 2, size)
    picture(page).save(tmp_path / "crop.png")
    record = reader.read(tmp_path / "crop.png", layout="block")
    assert (record.postcode, [line.text for line in record.lines]) == ("34129", LINES[:1])


def test_the_rest_of_the_piece_is_read_when_a_part_is_missing(reader, new_page, tmp_path):
    page = new_page()
    page.lines(["받는 분", *LINES], 150, 60)
    page.lines(["보내는 분", "서울 중구 세종대로 110", "가나상사", "04524"], 900, 520)
    picture(page).save(tmp_path / "parcel.png")
    assert [line.text for line in reader.read(tmp_path / "parcel.png").lines] == LINES


def test_a_cue_far_to_the_left_still_marks_the_sender(reader, new_page, tmp_path):
    page = new_page()
    page.line("보내는 분", 520, 420)
    page.lines(["서울 중구 세종대로 110", "가나상사", "04524"], 900, 420)
    picture(page).save(tmp_path / "form.png")
    assert reader.read(tmp_path / "form.png").reason_code == "sender_address"


def test_review_keeps_the_lines_as_read(reader, new_page, tmp_path):
    page = new_page()
    page.lines([LINES[0], "06236"], 900, 520)
    picture(page).save(tmp_path / "conflict.png")
    record = reader.read(tmp_path / "conflict.png")
    assert (record.status, record.reason_code, record.address) == ("review", "postcode_conflict", None)
    assert (record.lines[1].text, record.alternatives[0].postcode) == ("06236", "34129")


@pytest.mark.parametrize("layout", ["envelope", "block"])
@pytest.mark.parametrize(
    ("size", "noise"), [((1730, 866), 0), ((1730, 866), 90), ((1, 1), 0), ((5000, 2), 90)]
)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_blank_and_noise_go_to_review(new_page, tmp_path, preset, layout, size, noise):
    picture(new_page(*size), noise=noise).save(tmp_path / "nothing.png")
    assert Reader(preset=preset).read(tmp_path / "nothing.png", layout=layout).status == "review"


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


def test_the_batch_size_changes_nothing(reader, examples):
    for alone, batched in zip(
        Reader(batch_size=1).read_many(examples), reader.read_many(examples), strict=True
    ):
        assert (alone.address, alone.lines) == (batched.address, batched.lines)
        assert alone.confidence == pytest.approx(batched.confidence, abs=2e-4)


@pytest.mark.parametrize("layout", ["envelope", "block"])
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_no_tensor_is_made_off_the_inputs_device(letter, layout, preset):
    pipeline, image = Reader(preset=preset)._pipeline, torch.from_numpy(np.array(letter))[None]
    with torch.device("meta"):  # a tensor made without a device now fails when it meets the input
        (reading,) = pipeline.readings([image], layout)
    assert reading.destination.lines[-1].text.replace(" ", "") == LINES[-1]


@pytest.mark.parametrize("words", ["spaces", "default", "paper"])
def test_each_word_has_the_box_of_its_ink(new_page, tmp_path, words):
    page, x, boxes = new_page(), 800, []
    for word in LINES[0].replace(",", "").split():
        boxes.append(page.line(word, x, 520))
        x = boxes[-1][2] + 16
    page.lines(LINES[1:], 800, 568)
    picture(page).save(tmp_path / "words.png")
    found = Reader(preset=Methods(words=words)).read(tmp_path / "words.png").lines[0].words
    assert [word.text for word in found] == LINES[0].replace(",", "").split()
    np.testing.assert_allclose([word.box for word in found], boxes, atol=4)


def test_the_paper_preset_reads_a_letter_and_keeps_a_hyphenated_number_whole(new_page, tmp_path):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
    page.lines(["전라북도 순창군 풍산면 금풍로 985-4", "가나상사 귀중"], 900, 520)
    picture(page).save(tmp_path / "paper.png")
    record = Reader(preset="paper").read(tmp_path / "paper.png")
    assert (record.address.road, record.address.number) == ("금풍로", "985-4")
    assert [word.text for word in record.lines[0].words[-2:]] == ["985", "4"]


@pytest.mark.parametrize("stage", ["binarizer", "block", "lines"])
def test_any_paper_stage_works_among_the_default_ones(letter, tmp_path, stage):
    letter.save(tmp_path / "letter.png")
    methods = Methods(**{stage: getattr(PRESETS["paper"], stage)})
    assert Reader(preset=methods).read(tmp_path / "letter.png").postcode == "34129"


def test_the_halves_of_a_line_are_read_as_one(reader, letter):
    image = torch.from_numpy(np.array(letter))[None]
    found = block_lines(survey_envelopes([image]))
    halved = found._replace(**{name: getattr(found, name)[[0, 0, 1, 2]] for name in found._fields[:4]})
    for boxes in (halved.boxes, halved.level_boxes):
        boxes[0, 3] = boxes[1, 1] = boxes[0, 1] + 17
    (lines,) = transcribe([image], halved, reader._pipeline.model, DEFAULT)
    assert [line.text for line in lines] == LINES


@pytest.mark.parametrize(
    "settings", [{"device": "cuda:99"}, {"device": "tpu"}, {"batch_size": 0}, {"preset": "best"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(PostnetError):
        Reader(**settings)
