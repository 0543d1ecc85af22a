"""Training the line detector, the tagger and the recipient scorer."""

import json

import numpy as np
import pytest
import torch
from PIL import Image
from safetensors.torch import load_file

from postnet import Reader
from postnet.address.recipient.scoring.scorer import Scorer, role_logits
from postnet.address.search.confidence import ChoiceEvidence, Confidence, Evidence, log_odds_of
from postnet.address.search.judge import Judge
from postnet.address.tagging.fields import Field, Party
from postnet.address.tagging.tagger import bundled_tagger
from postnet.io.files import ASSETS
from postnet.synthesis.text.phrases import bundled_phrases
from postnet.training.confidence import Guess, fit_confidence
from postnet.training.mail import simulated_mail
from postnet.training.scorer.examples import simulated_examples, stacked
from postnet.training.scorer.stage import with_fitted_temperature
from postnet.training.tagger.examples import simulated_examples as tagged_examples


@pytest.fixture(scope="module")
def choices():
    return list(
        simulated_examples(simulated_mail(bundled_phrases()), Judge(), bundled_tagger(), 9, range(150))
    )


@pytest.fixture(scope="module")
def scorer():
    return Scorer.load(ASSETS / "scorer-start.safetensors")


def test_a_padded_batch_in_torch_gives_what_numpy_gives_each_piece(scorer, choices):
    batch, weights = stacked(choices[:20]), {name: torch.tensor(one) for name, one in scorer.weights.items()}
    logits = role_logits(weights, batch.own, batch.lines, torch)
    for index, one in enumerate(choices[:20]):
        np.testing.assert_allclose(logits[:, index, : len(one.truth)], scorer.logits(one.features), atol=1e-3)


def test_the_bundled_tagger_is_seldom_wrong_about_an_address_and_less_so_where_it_is_sure():
    pairs = []
    for one in tagged_examples(simulated_mail(bundled_phrases()), 9, range(100)):
        streets = (
            np.add.reduceat(one.fields == Field.STREET, one.page.lengths.cumsum() - one.page.lengths) > 0
        )
        chances = bundled_tagger().tag(one.page).parties[streets, Party.RECIPIENT]
        pairs += zip(chances, one.lines[streets, 0] == Party.RECIPIENT, strict=True)
    assert np.mean([(chance > 0.5) == true for chance, true in pairs]) > 0.95
    sure = [true for chance, true in pairs if chance > 0.995]
    assert len(sure) > 150 and np.mean(sure) > 0.99


def test_calibration_cools_a_scorer_that_is_too_sure(scorer, choices):
    # Louder than the bundled scorer would run into the highest temperature that is tried.
    softer = {
        name: array / 2 if name.startswith("roles") else array for name, array in scorer.weights.items()
    }
    # Where every choice is right, no scorer is too sure.
    surprising = [*choices, *(one._replace(truth=~one.truth) for one in choices[::30])]
    before, after = (with_fitted_temperature(one, surprising) for one in (Scorer(softer), scorer))
    assert after.temperature > 1.4 * before.temperature


def test_choosing_the_wrong_address_counts_against_the_error_rate():
    clear = Evidence(12, 0, 1, 0)
    sure = [Guess(clear, True, False, ChoiceEvidence(log_odds_of(0.9999), 0))] * 3000
    unsure = [
        Guess(
            clear,
            index % 10 > 0,
            False,
            ChoiceEvidence(log_odds_of(0.85 + index / 30_000), 0),
            index % 10 > 0,
        )
        for index in range(3000)
    ]
    fitted = fit_confidence(sure + unsure, Confidence())
    assert fitted.of(clear) > 0.999
    accepted = [
        one.right for one in sure + unsure if fitted.of_answer(clear, one.choice) >= fitted.threshold(0.005)
    ]
    assert len(accepted) >= len(sure) and np.mean(accepted) > 0.995


# Apart, since the scorer's examples are the tagger's blocks: its losses compare only under one tagger.
@pytest.mark.parametrize(
    ("networks", "files"), [("detector,tagger", ["detector", "tagger"]), ("scorer", ["recipient"])]
)
def test_all_learn_from_scratch_resume_and_give_a_model_that_loads(
    tmp_path, letter, trained, record_of, networks, files
):
    def losses():
        return [record_of(tmp_path / f"{name}.safetensors")["loss"] for name in files]

    settings = [f"networks=[{networks}]", "start_from=bundled", "decision.pieces=0"]
    settings += ["detector.warm_start=false", "detector.pieces=1", "detector.batch_size=2"]
    settings += ["scorer.warm_start=false", "scorer.pieces=0", "tagger.warm_start=false", "tagger.pieces=0"]
    trained(tmp_path, "experiment=smoke", *settings, "trainer.max_epochs=1")
    first = losses()
    trained(tmp_path, "resume=true", "trainer.max_epochs=4")
    assert all(after < before for before, after in zip(first, losses(), strict=True))
    assert Reader(model=tmp_path).read(letter.rotate(180)).status == "review"


@pytest.mark.parametrize("chooser", ["tagger", "scorer"])
def test_fine_tuning_teaches_where_a_mail_rooms_recipients_stand(tmp_path, new_page, trained, chooser):
    """On this form the recipient is the upper left block, which on any other mail would be the sender."""
    rows, places = [], [("가정로", 218), ("가정로", 267), ("대학로", 99), ("대학로", 291), ("과학로", 125)]
    for index, (road, number) in enumerate(places):
        page = new_page(1100, 600)
        texts = [f"대전 유성구 {road} {number}", "가나연구소"]
        boxes = page.lines(texts, 60 + 5 * index, 60)
        page.lines(["서울 중구 세종대로 110", "다라상사"], 600, 400)
        Image.fromarray(page.grey()[0].numpy()).save(tmp_path / f"{index}.png")
        lines = [{"text": text, "box": box} for text, box in zip(texts, boxes, strict=True)]
        rows.append({"file": f"{index}.png", "road": road, "number": str(number), "lines": lines})
    (tmp_path / "labels.jsonl").write_text("\n".join(map(json.dumps, rows[:-1])))
    settings = "experiment=finetune", f"data.mail=['{tmp_path}']", "data.held_out=0", "data.workers=0"
    quick = f"{chooser}.simulated=100", "trainer.max_epochs=2", "trainer.precision=32-true"
    trained(tuned := tmp_path / "tuned", *settings, *quick, f"networks=[{chooser}]")
    before, after = (Reader(model=model).read(tmp_path / "4.png") for model in (None, tuned))
    assert before.address is None or before.address.road != "과학로"
    assert after.address.road == "과학로"


def test_fine_tuning_moves_the_detector_a_little_on_the_users_mail_alone(tmp_path, examples, trained):
    settings = "experiment=finetune", f"data.mail=['{examples}']", "data.held_out=0", "data.workers=0"
    quick = "detector.pieces=0", "detector.batch_size=2", "data.epoch_batches=3", "trainer.max_epochs=1"
    trained(tmp_path, *settings, *quick, "networks=[detector]")
    before, after = (load_file(folder / "detector.safetensors") for folder in (ASSETS, tmp_path))
    moved = [float((after[name] - before[name]).abs().max()) for name in before if name.endswith("kernels")]
    assert 0 < max(moved) < 0.01
