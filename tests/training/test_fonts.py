import csv
from pathlib import Path

from postnet.io.files import ASSETS


def test_the_list_of_fonts_says_which_the_bundled_model_was_trained_on(record_of):
    lines = (Path(__file__).parents[2] / "docs" / "fonts.csv").read_text("utf-8").splitlines()
    rows, seen = list(csv.DictReader(lines)), record_of(ASSETS / "recognizer.safetensors")["fonts"]
    assert len(rows) == 110
    for row in rows:
        assert all(row.values())
        assert (Path(row["file"]).name in seen) == row["file"].startswith("train/")
