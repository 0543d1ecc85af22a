import csv
import io
import json
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from types import SimpleNamespace

import pytest
from openpyxl import load_workbook
from PIL import Image
from rich.cells import cell_len

from postnet.cli import progress
from postnet.pipeline.rounds import Pipeline

HOSTILE = '=1+1<img src=x onerror="alert(1)">\'; DROP TABLE pieces;--.png'


@pytest.fixture
def tray(letter, new_page, tmp_path):
    (tmp_path / "tray" / "inner").mkdir(parents=True)
    letter.save(tmp_path / "tray" / "a.png")
    letter.rotate(90, expand=True).save(tmp_path / "tray" / "inner" / "a.png")
    page = new_page()
    page.lines(["대전 유성구 가정로 218", "가나 귀하", "06236"], 900, 520)
    Image.fromarray(page.grey()[0].numpy()).save(tmp_path / "tray" / HOSTILE)
    (tmp_path / "tray" / "z.jpg").touch()
    return tmp_path / "tray"


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.links = "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_overlays_and_the_review_page(postnet, tray, tmp_path):
    options = (
        "--overlay",
        tmp_path / "pictures",
        "--report",
        tmp_path / "r.html",
        "--store",
        tmp_path / "m.db",
    )
    assert postnet("read", tray, *options)[0] == 1
    made = sorted(
        str(path.relative_to(tmp_path / "pictures")) for path in (tmp_path / "pictures").rglob("*.png")
    )
    assert made == [f"{HOSTILE}.png", "a.png.png", "inner/a.png.png"]
    plain, turned = (Image.open(tmp_path / "pictures" / name) for name in made[1:])
    assert plain.width == turned.width > turned.height
    assert (10, 125, 51) in {colour for _, colour in plain.crop((0, 0, 1730, 866)).getcolors(9999)}

    page = Parsed(tmp_path / "r.html")
    assert page.text.index(HOSTILE) < page.text.index("z.jpg") < page.text.index("a.png")
    assert "the postcode 06236 contradicts" in page.text
    assert "34129 대전광역시 유성구 가정로 218" in page.text
    assert [link[:5] for link in page.links if link[0] != "#"] == ["data:"] * 5
    assert "From 서울특별시 중구 세종대로 110" in page.text


def test_a_workbook_keeps_postcodes_numbers_and_formulas_as_text(postnet, tmp_path):
    postnet("address", "서울 중구 세종대로 110", "=1+1\x07", "#N/A", "--output", tmp_path / "out.xlsx")
    header, *rows = load_workbook(tmp_path / "out.xlsx").active.iter_rows()
    first, second, third = (
        {title.value: cell for title, cell in zip(header, row, strict=True)} for row in rows
    )
    cells = first["postcode"], first["number"], second["source"], third["source"]
    assert [(cell.value, cell.data_type) for cell in cells] == [
        ("04524", "s"),
        ("110", "s"),
        ("=1+1\ufffd", "s"),
        ("#N/A", "s"),
    ]
    assert first["confidence"].value > 0.98


def test_a_carriage_return_starts_no_row_in_csv(postnet):
    out = postnet("address", "가\r=1+1", " =1+1", "--format", "csv")[1]
    assert [row["source"] for row in csv.DictReader(io.StringIO(out, newline=None))] == ["가\n=1+1", "' =1+1"]


def test_csv_redirected_to_a_file_is_marked_for_excel(tmp_path):
    command = [sys.executable, "-m", "postnet", "address", "어딘가", "--format", "csv"]
    with (tmp_path / "out.csv").open("wb") as file:
        subprocess.run(command, stdout=file, check=True)
    assert (tmp_path / "out.csv").read_bytes() == b"\xef\xbb\xbf" + subprocess.check_output(command)


def test_the_tables_columns_line_up_whatever_the_hangul(postnet):
    rows = postnet("address", "abc", "어딘가 먼 곳", "\u1112\u1161\u11ab")[1].splitlines()[1:]
    assert len({cell_len(row[: row.index("review")]) for row in rows}) == 1


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_interrupted_run_leaves_the_earlier_files(postnet, examples, tmp_path, monkeypatch, name):
    read = Pipeline.read_pages

    def interrupted(self, pages, layout):
        if pages[0].source.endswith("002.jpg"):
            raise KeyboardInterrupt
        return read(self, pages, layout)

    monkeypatch.setattr(Pipeline, "read_pages", interrupted)
    for path in (tmp_path / name, tmp_path / "r.html"):
        path.write_text("earlier")
    assert (
        postnet(
            "read", examples, "--batch-size", 1, "--output", tmp_path / name, "--report", tmp_path / "r.html"
        )[0]
        == 130
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"] * 2


def test_a_log_gets_the_rate_and_the_time_left(monkeypatch, capsys):
    clock = iter(range(0, 999, 20))
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    assert list(progress.tracked("abc", 10, "Reading")) == ["a", "b", "c"]
    assert capsys.readouterr().err == "Reading: 2 of 10, 0.1 a second, 0:02:40 left\n"


@pytest.mark.slow
def test_the_benchmark_accounts_for_its_time_by_stage(postnet, examples, monkeypatch):
    monkeypatch.setattr("postnet.evaluation.speed.LEAST_PILE", 16)
    figures = json.loads(
        postnet("benchmark", examples / "000.jpg", examples / "001.jpg", "--no-tesseract", "--seconds", 0)[1]
    )
    assert (figures["pieces"], figures["accepted"]) == (2, 2)
    assert all(
        figures["stages_ms"][stage] > 0 for stage in ("decode", "layout", "recognition", "interpretation")
    )
    assert min(figures["pieces_a_second"].values()) > 0
    assert "tesseract" not in figures
    assert figures["device"] == "cpu"
    assert figures["device_ms"] > figures["stages_ms"]["recognition"] / 2
    assert (
        figures["stages_ms"]["interpretation"] / 2
        < figures["host_ms"]
        < figures["piece_ms"] - figures["device_ms"]
    )


def test_the_longest_file_name_still_gets_its_overlay(postnet, examples, tmp_path):
    shutil.copy(examples / "000.jpg", source := tmp_path / ("가" * 83 + ".jpg"))
    assert postnet("read", source, "--overlay", tmp_path / "pictures")[0] == 0
    assert len(list((tmp_path / "pictures").iterdir())) == 1


def test_tables_have_the_addressee_and_the_unit(postnet):
    _, out, _ = postnet("address", "서울 중구 세종대로 110 101동 1203호 김민수 귀하", "--format", "csv")
    header, row = (cells[-14:-6] for cells in csv.reader(out.splitlines()))
    given = {name: cell for name, cell in zip(header, row, strict=True) if cell and "confidence" not in name}
    assert given == {"person": "김민수", "unit_building": "101", "unit_room": "1203"}
