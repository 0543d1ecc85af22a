import math
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.parsing.lattice import best_choice
from postnet.address.parsing.prior import PRIOR_FILE, load_prior
from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.training.prior import counted

STORED = Path(__file__).parents[2] / "data" / "model-format-1" / "stored-prior.safetensors"
LINES = ["서울 중구 세종대로 110", "대전 유성구 가정로 218"] * 3


@pytest.fixture(scope="module")
def prior():
    return load_prior(ASSETS)


def sure(text):
    return [{character: 1.0} for character in text]


def test_it_settles_a_doubtful_syllable_by_its_neighbours(prior):
    line = [*sure("서울특"), {"벌": 0.6, "별": 0.4}, *sure("시 중구")]
    assert "".join(map(best_choice, prior.weighed(line))) == "서울특별시 중구"


def test_it_does_not_overrule_a_sure_character(prior):
    line = [*sure("서울특"), {"벌": 0.92, "별": 0.08}, *sure("시 중구")]
    assert "".join(map(best_choice, prior.weighed(line))) == "서울특벌시 중구"


@given(
    st.lists(
        st.dictionaries(st.sampled_from([*"가정로17l서 ", ""]), st.floats(0.01, 0.33), min_size=1, max_size=3)
    )
)
def test_it_keeps_each_slots_characters_and_total_and_makes_no_digit_surer(prior, line):
    for before, after in zip(line, prior.weighed(line), strict=True):
        assert after.keys() == before.keys()
        assert sum(after.values()) == pytest.approx(sum(before.values()))
        assert all(after[one] <= before[one] for one in before if one.isdecimal())


@pytest.mark.parametrize("context", ["", "정", "가정", "로 ", "없는"])
def test_the_chances_after_any_context_sum_to_at_most_one(context):
    small, characters = counted(LINES), set("서울 중구세종대로0전유성가정")
    assert 0.7 < sum(math.exp(small.log_chance(context + one)) for one in characters) <= 1 + 1e-3


def test_format_1_opens_and_a_model_may_have_none(tmp_path):
    assert load_prior(tmp_path) is None
    shutil.copy(STORED, tmp_path / PRIOR_FILE)
    stored = load_prior(tmp_path)
    assert stored.log_chance("가정로") == pytest.approx(counted(LINES).log_chance("가정로"), abs=0.01)
    assert stored.log_chance("가정로") > stored.log_chance("가정구") + 2
    (tmp_path / PRIOR_FILE).write_bytes(STORED.read_bytes()[:100])
    with pytest.raises(ModelError, match=PRIOR_FILE):
        load_prior(tmp_path)
