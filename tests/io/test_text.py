import pytest

from postnet.io.text import keystrokes


@pytest.mark.parametrize("typed", ["ㅌ", "테", "텧", "테헤", "테헬", "테헤라", "테헤란ㄹ"])
def test_each_state_of_an_input_method_starts_the_finished_word(typed):
    assert keystrokes("테헤란로").startswith(keystrokes(typed))
