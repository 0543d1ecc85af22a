import json
import shutil
import sys
from dataclasses import asdict, replace
from html.parser import HTMLParser

import numpy as np
import pytest
from hydra import compose, initialize_config_module
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from postnet.errors import SettingError
from postnet.evaluation.agreement import measure_export
from postnet.evaluation.curves import error_reject, reliability
from postnet.evaluation.run import evaluate
from postnet.io.labels import read_labels
from postnet.pipeline.methods import PRESETS


def configured(*overrides):
    with initialize_config_module("postnet.conf", version_base="1.3"):
        return compose("eval", list(overrides))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("preset", PRESETS)
def test_the_configured_methods_are_the_presets(preset):
    assert dict(configured(f"methods={preset}").methods) == asdict(PRESETS[preset])


def test_an_unknown_method_is_named():
    with pytest.raises(SettingError, match="binarizer must be one of"):
        evaluate(configured("methods.binarizer=best", "output=unused"))


@given(st.lists(st.tuples(st.sampled_from([0.1, 0.5, 0.9, 1.0]), st.booleans()), min_size=1))
def test_curves_count_what_a_threshold_would_do(items):
    confidences, right = map(np.array, zip(*items, strict=True))
    for threshold, rejected, wrong in zip(*error_reject(confidences, right), strict=True):
        assert rejected == pytest.approx(100 * (confidences < threshold).mean())
        assert wrong == pytest.approx(100 * ((confidences >= threshold) & ~right).mean())
    bands = reliability(confidences, right)
    assert bands.observed @ bands.counts == pytest.approx(right.sum())


def test_the_report_is_one_offline_page_in_which_labels_stay_text(tmp_path, examples):
    folder = tmp_path / "mail"
    shutil.copytree(examples, folder)
    rows = [json.loads(line) for line in (folder / "labels.jsonl").read_text("utf-8").splitlines()]
    rows[0] |= {"road": "<script>길", "block": [0, 0, 50, 50]}
    (folder / "labels.jsonl").write_text("\n".join(map(json.dumps, rows)))
    ink = np.full((60, 60), 255, np.uint8)
    ink[20:40, 20:24] = 0
    for kind in ("source", "target"):
        Image.fromarray(ink).save(tmp_path / f"a_{kind}.png")
    small = [
        "two_pass.count=8",
        "two_pass.bulk=4",
        "two_pass.crowd=20",
        "stages.scans=1",
        "stages.words=50",
        "stages.as_described=6",
        "stages.characters=500",
        f"stages.pixel_truth='{tmp_path}'",
    ]

    figures = evaluate(configured(f"folder='{folder}'", f"output='{tmp_path}'", *small))
    assert figures["wrong"] == figures["text_added"] == 16.67
    assert figures["paper_preset"]["pieces"] == 6
    assert figures["stages"]["binarization"][tmp_path.name]["default"] == 100
    assert figures["stages"]["characters"]["mlp"]["right"] > 95
    assert figures["stages"]["two_pass"]["matched"] == 100
    described = figures["stages"]["as_described"]
    assert min(described["block"]["located"], described["virtual_id"]["paper_in_kept"]) > 80
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert "<script>길" in page.text
    assert "different data" in page.text
    assert len(page.sources) >= 9
    assert all(source.startswith("data:image/") for source in page.sources)


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="torch has no TorchScript here")
def test_the_export_is_compared_with_the_reader(reader, interpreter, examples):
    first, second, third = read_labels(examples)[:3]
    record = reader.read(first.path)
    pairs = [(record, first), (record, second), (replace(record, status="review"), third)]
    assert measure_export(pairs, None, interpreter) == {"accepted": 2, "same": 1, "another": 1, "review": 0}


def test_the_export_is_not_compared_with_what_it_lacks():
    with pytest.raises(SettingError, match="export=true needs"):
        evaluate(configured("export=true", "layout=block", "output=unused"))
