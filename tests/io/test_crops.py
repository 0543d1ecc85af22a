import csv
import tracemalloc
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.errors import TableError
from postnet.io.crops import CropIndex, holds_crops, read_crops
from postnet.io.text import normalize


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (place := tmp_path_factory.mktemp("crops") / "set" / "img").mkdir(parents=True)
    for name in ("a.png", "scan 1.JPG", unicodedata.normalize("NFD", "글.png")):
        (place / name).touch()
    return place.parent


def listed(folder, content, encoding="utf-8"):
    (folder / "gt.txt").write_bytes(content.encode(encoding))
    return [(unicodedata.normalize("NFC", crop.path.name), crop.text) for crop in read_crops(folder)]


@pytest.mark.parametrize(
    ("line", "name", "text"),
    [
        ("img/a.png\t가정로 218, 3층", "a.png", "가정로 218, 3층"),
        ("img/a.png 가정로 218, 3층", "a.png", "가정로 218, 3층"),
        ('img/a.png\t"가정로 218, 3층"\t', "a.png", "가정로 218, 3층"),
        ('img/a.png\t"인용"', "a.png", '"인용"'),
        ('img/a.png, "그는 \\"네\\", 했다"', "a.png", '그는 "네", 했다'),
        ('"img/a.png"\t"007"', "a.png", "007"),
        ('"img/a.png";"007"', "a.png", "007"),
        ("img/a.png\t, 그리고", "a.png", ", 그리고"),
        ("img\\scan 1.JPG\t사진 b.png", "scan 1.JPG", "사진 b.png"),
        ("img/글.png\t" + unicodedata.normalize("NFD", "한글"), "글.png", "한글"),
        ("filename,words\nimg/a.png,가\n,\n", "a.png", "가"),
        ("img/a.png\t###", "a.png", ""),
        ("img/a.png", "a.png", ""),
    ],
)
def test_a_list_is_read_as_data_sets_write_it(folder, line, name, text):
    assert listed(folder, line) == [(name, text)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_a_list_may_come_from_windows(folder, encoding):
    assert listed(folder, "img/a.png\t가\r\n\r\nimg/a.png\t나\r\n", encoding) == [
        ("a.png", "가"),
        ("a.png", "나"),
    ]


@given(st.text("가1 ,;\"'.", min_size=1), st.sampled_from(",;"))
def test_any_text_comes_back_from_a_csv_writer(folder, text, delimiter):
    with (folder / "list.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerow(["img/a.png", text])
    assert [crop.text for crop in read_crops(folder / "list.csv")] == [normalize(text)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("img/b.png\t가", "there is no file"),
        ("img/a.png,Korean,가", "more than two columns"),
        ("img/a.png\t가\t0.9", "more than two columns"),
        ("가\timg/a", "must be an image's file name"),
    ],
)
def test_a_line_that_could_be_misread_is_refused(folder, line, message):
    with pytest.raises(TableError, match=f"gt.txt, line 2: .*{message}"):
        listed(folder, f"img/a.png\t가\n{line}")


def test_each_image_finds_the_text_beside_it(tmp_path):
    (tmp_path / "below").mkdir()
    (tmp_path / "below" / "up").symlink_to(tmp_path)
    assert not holds_crops(tmp_path)
    texts = {"a.1.png": "a.1", "below/b.tif": "below/b.tif", "c.bin.png": "c"}
    for image, stem in texts.items():
        (tmp_path / image).touch()
        (tmp_path / f"{stem}.gt.txt").write_text(f"{image}\n")
    for other in ("a.2.png", "._a.1.png"):
        (tmp_path / other).touch()
    found = {crop.path.relative_to(tmp_path).as_posix(): crop.text for crop in read_crops(tmp_path)}
    assert found == {image: image for image in texts} | {"a.2.png": ""}
    (tmp_path / "labels.jsonl").touch()
    assert not holds_crops(tmp_path)


def test_an_index_takes_no_more_memory_for_more_crops(folder, tmp_path):
    def peak(count):
        (folder / "gt.txt").write_text("".join(f"img/a.png\t{'x' * 200}{n}\n" for n in range(count, 0, -1)))
        tracemalloc.start()
        index = CropIndex.write(tmp_path / "index", read_crops(folder), by_length=True)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (len(index), len(index[0].text), len(index[-1].text)) == (count, 201, 200 + len(str(count)))
        return most

    assert peak(4000) < 1.2 * peak(1000)
