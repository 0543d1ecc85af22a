import re
from pathlib import Path

import pytest

from postnet.evaluation.metrics import outcome
from postnet.io.labels import read_labels

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_mixed_examples_are_read_right_or_go_to_review(reader):
    labels = read_labels(ROOT / "examples")
    outcomes = [outcome(*pair) for pair in zip(reader.read_many(ROOT / "examples"), labels, strict=True)]
    assert outcomes[:10] == ["right"] * 10
    assert set(outcomes[10:]) <= {"right", "review"}
