import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from PIL import ImageOps

from postnet.errors import SettingError
from postnet.evaluation.mechanisms import NAMES, SharedSightings, recipes_without
from postnet.evaluation.rules import RULES, suspended
from postnet.evaluation.run import evaluate
from postnet.pipeline import composition
from postnet.pipeline.composition import Recipe
from postnet.pipeline.methods import PRESETS


def configured(*overrides):
    quick = ["stages=null", "two_pass=null", "against_paper=false"]
    with initialize_config_module("postnet.conf", version_base="1.3"):
        return compose("eval", [*quick, *overrides])


def without(reader, name):
    recipe = replace(reader._pipeline.recipe, without=frozenset([name]))
    return replace(reader._pipeline, stages=composition.compose(recipe, torch.device("cpu")))


def test_eval_prints_a_row_for_each_mechanism_that_is_left_out(letter, tmp_path, capsys):
    pieces = {"plain.png": letter, "mirrored.png": ImageOps.mirror(letter)}
    label = {"postcode": "34129", "road": "가정로", "number": "218"}
    for name, image in pieces.items():
        image.save(tmp_path / name)
    (tmp_path / "labels.jsonl").write_text("\n".join(json.dumps({"file": name} | label) for name in pieces))
    settings = f"folder='{tmp_path}'", f"output='{tmp_path}'", "without=[mirror]", "batch_size=1"
    rows = evaluate(configured(*settings))["without"]
    assert {name: (row["right"], row["review"], row["changed"]) for name, row in rows.items()} == {
        "nothing": (2, 0, 0),
        "mirror": (1, 1, 1),
    }
    assert all(row["piece_ms"] > 0 for row in rows.values())
    assert "| mirror  |     1 |      0 |     0 |      1 |       1 |" in capsys.readouterr().err


def test_pipelines_that_read_alike_share_the_reading_and_are_charged_for_it(reader, letter):
    images, shared = [torch.from_numpy(np.array(letter))[None]], SharedSightings()
    whole, alike, unlike = (
        shared.given_to(replace(reader._pipeline, recipe=replace(reader._pipeline.recipe, without=lacking)))
        for lacking in map(frozenset, ([], ["mirror"], ["prior"]))
    )
    (first,) = whole.read_images(images, "envelope")
    assert unlike.read_images(images, "envelope")[0].text is not first.text and shared.saved == 0
    assert alike.read_images(images, "envelope")[0].text is first.text and shared.saved > 0


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_back_in_force_even_after_an_error(name):
    owner, attribute, absent = RULES[name]
    present = getattr(owner, attribute)
    with pytest.raises(KeyError), suspended(name):
        assert getattr(owner, attribute) is absent
        raise KeyError
    assert getattr(owner, attribute) is present


def test_without_its_rule_returned_mail_goes_out_again(reader, new_page):
    page = new_page()
    page.lines(["대전 유성구 가정로 218", "김가나 귀하", "34129"], 950, 480)
    page.lines(["반송", "수취인불명"], 330, 470, 48)
    assert reader.read(page.grey()).reason_code == "returned"
    with suspended("return_marks"):
        assert reader.read(page.grey()).postcode == "34129"


@pytest.mark.parametrize("name", ["second_network", "vote", "subspaces", "prior"])
def test_a_hard_line_gets_other_candidates_without(reader, new_page, name):
    page = new_page(520, 50)
    for shift in (0, 7):  # printed twice, so that no network is sure of it
        page.line("대전 유성구 가정로 218, 3층", 10 + shift, 10)
    image = page.grey()
    whole, lacking = (
        one.stages.rounds[0].transcribe(one.stages.rounds[0].look([image], "block", one.watch))[0].text.lines
        for one in (reader._pipeline, without(reader, name))
    )
    assert [line.box for line in whole] == [line.box for line in lacking]
    assert [line.choices for line in whole] != [line.choices for line in lacking]


@pytest.mark.parametrize(("name", "reads_all"), [("first_round", True), ("second_round", False)])
def test_the_round_that_is_left_takes_every_image(reader, letter, name, reads_all):
    upright = torch.from_numpy(np.array(letter))[None]
    readings = without(reader, name).read_images([upright, upright.rot90(1, [1, 2])], "envelope")
    assert [one.text.whole for one in readings] == [reads_all] * 2
    assert [one.is_accepted for one in readings] == [True, reads_all]


def test_all_names_every_mechanism_and_the_manual_describes_each():
    page = (Path(__file__).parents[2] / "docs" / "evaluation.md").read_text("utf-8")
    names = tuple(recipes_without(Recipe(PRESETS["default"]), "all"))
    assert names == NAMES
    assert all(f"`{name}`" in page for name in names)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["without=[votes]"], "not 'votes'"),
        (["without=3"], "not '3'"),
        (["without=vote", "methods=paper"], "needs the default"),
    ],
)
def test_what_cannot_be_left_out_is_refused_before_any_work(tmp_path, overrides, message):
    with pytest.raises(SettingError, match=message):
        evaluate(configured(f"output='{tmp_path}'", *overrides))
    assert not list(tmp_path.iterdir())
