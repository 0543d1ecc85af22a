import json
import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from postnet.address.search.confidence import ChoiceEvidence, Confidence, Evidence
from postnet.address.search.judge import Judge
from postnet.errors import ModelError, SettingError
from postnet.evaluation.curves import binomial_interval
from postnet.io.labels import Label
from postnet.training.confidence import Guess, fit_confidence
from postnet.training.decision import unaddressed_weight

TRUTH = Confidence((0.6, -2.0, 1.0, 0.0, 0.5, 0.0, 0.0, 0.0))


def guesses(count, seed, handwritten):
    rng = random.Random(seed)
    for _ in range(count):
        log_odds, illegibility = (rng.triangular(-1, 12, 12), rng.random() / 2) if handwritten else (12, 0)
        evidence = Evidence(log_odds, illegibility, rng.random() < 0.8, 0)
        yield Guess(evidence, rng.random() < TRUTH.of(evidence), handwritten)


@pytest.fixture(scope="module")
def fitted():
    return fit_confidence([*guesses(8000, 0, True), *guesses(30_000, 1, False)], Confidence())


def test_an_overconfident_search_is_corrected(fitted):
    assert fitted.weights[:3] == pytest.approx(TRUTH.weights[:3], abs=0.5)
    assert fitted.of(Evidence(5, 0.2, 0, 0)) == pytest.approx(TRUTH.of(Evidence(5, 0.2, 0, 0)), abs=0.015)


@pytest.mark.parametrize("rate", [0.002, 0.005, 0.02])
def test_the_error_stays_within_the_rate_on_a_tray_of_only_the_hard_kind(fitted, rate):
    accepted = [
        one.right for one in guesses(30_000, 2, True) if fitted.of(one.evidence) >= fitted.threshold(rate)
    ]
    assert rate / 5 < accepted.count(False) / len(accepted) <= rate


def test_errors_that_no_evidence_shows_get_a_rate_and_leave_the_curve_as_it_is():
    rng, sure = random.Random(5), ChoiceEvidence(8, 0)
    mail = [one._replace(right=one.right and rng.random() > 0.01) for one in guesses(20_000, 5, True)]
    mail = [
        one._replace(choice=sure, **({"right": False, "chosen_right": False} if index % 200 == 0 else {}))
        for index, one in enumerate(mail)
    ]
    found = fit_confidence(mail, Confidence())
    assert found.lapses == pytest.approx((0.01, 0.005), abs=0.002)
    assert found.weights[0] == pytest.approx(TRUTH.weights[0], abs=0.06)
    assert found.of_answer(Evidence(12, 0, 1, 0), sure) == pytest.approx(0.985, abs=0.003)
    few = fit_confidence(list(guesses(20, 3, False)), found)
    assert few.lapses == pytest.approx(found.lapses, abs=1e-4)


@pytest.mark.parametrize("right", [True, False])
def test_guesses_that_are_all_right_or_all_wrong_give_a_file_that_loads(tmp_path, right):
    found = fit_confidence([Guess(Evidence(12, 0, 1, 0), right, False)] * 50, Confidence())
    found.save(path := tmp_path / "confidence.json")
    accepts = Confidence.load(path).of_answer(Evidence(12, 0, 1, 0), None) >= found.threshold(0.005) - 1e-6
    assert accepts == right


def test_pieces_that_were_drawn_too_often_count_by_their_weight():
    mail, stray = list(guesses(3000, 4, True)), Guess(Evidence(5, 0.1, 0, 0), False, True)
    natural = fit_confidence(mail + [stray] * 4, Confidence())
    weighted = fit_confidence(mail + [stray._replace(weight=0.1)] * 40, Confidence())
    assert weighted.weights == pytest.approx(natural.weights, abs=1e-3)
    assert weighted.threshold(0.02) == pytest.approx(natural.threshold(0.02), abs=1e-3)
    assert fit_confidence(mail + [stray] * 40, Confidence()).threshold(0.02) > natural.threshold(0.02) + 0.01


def test_unaddressed_pieces_are_weighted_down_to_their_share_and_never_up():
    labels = [Label(Path(), postcode, None, None, ()) for postcode in ["04524"] * 90 + [None] * 20]
    assert unaddressed_weight(labels, 0.1) == pytest.approx(0.5)
    assert unaddressed_weight(labels, 0.5) == unaddressed_weight([], 0.1) == 1


def test_a_few_easy_pieces_do_not_lower_the_thresholds(fitted):
    after = fit_confidence(list(guesses(20, 3, False)), fitted)
    assert all(after.threshold(rate) >= round(fitted.threshold(rate), 6) for rate in (0.001, 0.005, 0.02))


@pytest.mark.parametrize(
    ("rate", "least"), [(0.00001, 0.99999), (0.0005, 0.9998), (0.001, 0.9998), (0.004, 0.996), (0.005, 0.9)]
)
def test_a_measured_threshold_holds_where_the_confidences_alone_would_allow_a_lower_one(rate, least):
    measured = Confidence(thresholds=((0.0005, 1.0), (0.001, 0.9998), (0.005, 0.9)))
    assert measured.threshold(rate) == pytest.approx(least)


@given(st.floats(1e-6, 0.5), st.floats(1e-6, 0.5))
def test_a_stricter_rate_never_has_a_lower_threshold(fitted, one, other):
    assert fitted.threshold(min(one, other)) >= fitted.threshold(max(one, other))


@pytest.mark.parametrize("rate", [0, 1, -0.1, float("nan")])
def test_a_rate_must_be_a_share(rate):
    with pytest.raises(SettingError, match="between 0 and 1"):
        Confidence().threshold(rate)


def test_the_rate_decides_between_accepting_and_review():
    line = [
        *({character: 1.0} for character in "서울 중구 세종대로 1"),
        {"1": 0.99, "0": 0.01},
        {"0": 0.99, "1": 0.01},
    ]
    loose, strict = (Judge(max_error=rate).interpret([line], "").record for rate in (0.02, 0.00001))
    assert (loose.status, strict.reason_code) == ("accepted", "low_confidence")
    assert strict.alternatives[0].confidence == loose.confidence


def test_a_format_1_file_opens_and_saving_loses_nothing(tmp_path, fitted):
    stored = Confidence.load(Path(__file__).parents[2] / "data" / "model-format-1" / "stored-confidence.json")
    assert (stored.threshold(0.007), round(stored.of(Evidence(4, 0.5, 1, 0)), 4)) == (0.9, 0.9526)
    fitted.save(tmp_path / "confidence.json")
    assert Confidence.load(tmp_path / "confidence.json") == fitted


@pytest.mark.parametrize(
    ("name", "chance"),
    [("calibrated/characters-confidence.json", 0.9471), ("confidence-format-3.json", 0.9189)],
    ids=["format 2", "format 3"],
)
def test_a_stored_file_gives_the_confidence_that_it_gave(name, chance):
    stored = Confidence.load(Path(__file__).parents[2] / "data" / name)
    assert round(stored.of_answer(Evidence(4, 0.5, 1, 0), ChoiceEvidence(4, 0)), 4) == chance


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 4}, "upgrade"), ({"weights": [1]}, "damaged"), ({"lapses": [-0.5, 0]}, "damaged")],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, message):
    Confidence().save(path := tmp_path / "confidence.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ModelError, match=message):
        Confidence.load(path)


@given(st.integers(0, 40), st.integers(0, 3000))
def test_intervals_equal_scipys(events, others):
    expected = binomtest(events, events + others).proportion_ci() if events + others else (0, 1)
    assert binomial_interval(events, events + others) == pytest.approx(expected, abs=1e-6)
