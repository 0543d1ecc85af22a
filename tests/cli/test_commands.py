import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image, ImageOps

from postnet.io.labels import read_labels

ADDRESS = "대전 유성구 가정로 218"


def test_read_writes_only_records_to_stdout(postnet, examples):
    code, out, err = postnet("read", examples, "--format", "jsonl")
    labels = read_labels(examples)
    assert code == 0
    assert [json.loads(line)["postcode"] for line in out.splitlines()] == [label.postcode for label in labels]
    assert f"{len(labels)} accepted" in err


@pytest.mark.parametrize("method", ["default", "otsu", "sauvola", "paper"])
def test_binarize_writes_black_ink_on_white(postnet, new_page, tmp_path, method):
    page = new_page(600, 80)
    x0, y0, x1, y1 = page.line(ADDRESS, 20, 20)
    Image.fromarray(page.grey(ink=90)[0].numpy()).save(tmp_path / "in.png")
    assert postnet("binarize", tmp_path / "in.png", tmp_path / "out.png", "--method", method)[0] == 0
    result = Image.open(tmp_path / "out.png")
    assert (result.mode, result.size) == ("1", (600, 80))
    assert ImageOps.invert(result).getbbox() == pytest.approx((x0, y0, x1, y1), abs=2)


def test_binarize_refuses_what_would_lose_an_image(postnet, tmp_path):
    Image.new("L", (9, 9)).save(tmp_path / "in.png")
    assert postnet("binarize", tmp_path / "in.png", tmp_path / "in.png")[0] == 2
    assert postnet("binarize", tmp_path / "in.png", tmp_path / "out.jpg")[0] == 2
    assert postnet("binarize", tmp_path / "missing.png", tmp_path / "in.png")[0] == 1
    assert Image.open(tmp_path / "in.png").mode == "L"


def test_an_unreadable_input_exits_1_after_the_batch(postnet, examples):
    code, out, _ = postnet("read", "missing.jpg", examples / "000.jpg")
    assert code == 1
    assert ["error" in out.splitlines()[1], "accepted" in out.splitlines()[2]] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["read"], "PATH"),
        (["read", "a.jpg", "--layout", "sideways"], "sideways"),
        (["read", "a.jpg", "--model", "nowhere"], "no model weights"),
        (["address", ADDRESS, "--output", "out.ods"], "no .ods files"),
        (["address", ADDRESS, "--format", "xlsx"], "needs --output"),
        (["read", "mail", "--overlay", "mail/pictures"], "among the input"),
        (["read", "a.jpg", "--report", "a.txt"], "must end in .html"),
        (["read", "a.jpg", "--device", "cuda:99"], "no cuda:99 device"),
        (["eval", "count=3"], "count"),
        (["address"], "--file and --column"),
        (["address", ADDRESS, "--directory", __file__], "not a postnet directory"),
        (["address", "--file", __file__, "--column", "a", "--output", __file__], "also an input"),
        (["synth", Path(__file__).parent, "--count", "1"], "not an empty folder"),
    ],
)
def test_usage_errors_exit_2(postnet, arguments, message):
    code, out, err = postnet(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_address_has_no_image_fields_and_review_exits_0(postnet):
    code, out, _ = postnet("address", ADDRESS, "어딘가", "--format", "jsonl")
    first, second = map(json.loads, out.splitlines())
    assert (code, first["postcode"], second["status"]) == (0, "34129", "review")
    assert not {"page", "rotation", "block", "lines"} & first.keys()


def test_hangul_arguments_survive_an_ascii_locale(postnet):
    assert "34129" in postnet("address", ADDRESS.encode().decode("ascii", "surrogateescape"))[1]


def test_csv_is_marked_for_excel_and_holds_no_formulas(postnet, tmp_path):
    (tmp_path / "in.csv").write_bytes(f"이름;주소\n가;{ADDRESS} =1+1\n나;\n다;@SUM(A1)\n".encode("cp949"))
    postnet("address", "--file", tmp_path / "in.csv", "--column", "주소", "--output", tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8")
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert text[0] == "\ufeff"
    assert [row["status"] for row in rows] == ["accepted", "review", "review"]
    assert (rows[0]["detail"], rows[2]["source"]) == ("'=1+1", "'@SUM(A1)")


def test_the_table_keeps_control_characters_off_the_terminal(postnet):
    _, out, _ = postnet("address", f"{ADDRESS}\n\x1b[2J")
    assert "\x1b" not in out
    assert len(out.splitlines()) == 2


def test_a_built_directory_is_the_one_that_is_searched(postnet, tmp_path):
    postnet(
        "directory",
        "build",
        Path(__file__).parents[1] / "data" / "kozip-sample.json",
        "--output",
        tmp_path / "d.zip",
    )
    _, out, _ = postnet(
        "address", ADDRESS, "서울 강남구 테헤란로 152", "--directory", tmp_path / "d.zip", "--format", "jsonl"
    )
    assert [json.loads(line)["postcode"] for line in out.splitlines()] == ["34129", None]


def test_synth_writes_images_and_labels(postnet, tmp_path):
    assert postnet("synth", tmp_path / "mail", "--count", 2)[0] == 0
    assert [label.path.is_file() for label in read_labels(tmp_path / "mail")] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"torch", "numpy"}),
        (["address", ADDRESS], {"torch"}),
        (["read", "examples/000.jpg"], {"lightning", "hydra", "kornia", "torchvision"}),
    ],
)
def test_commands_import_only_what_they_need(examples, arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "postnet", *arguments]
    log = subprocess.run(
        command, cwd=examples.parent, check=True, capture_output=True, encoding="utf-8"
    ).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not unwanted & imported
