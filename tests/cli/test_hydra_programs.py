import subprocess
import sys

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st

from postnet.cli.overrides import quoted

# What Python 3.14 does. A fork server pickles what it gives a worker, as macOS and Windows do when they spawn
# one, but it imports torch only once.
ELSEWHERE = """
import argparse, multiprocessing, sys
parser, add = argparse.ArgumentParser, argparse.ArgumentParser.add_argument
if not hasattr(parser, "_check_help"):
    parser._check_help = lambda self, action: action.help and "%" in action.help
    parser.add_argument = lambda self, *given, **named: self._check_help(add(self, *given, **named))
multiprocessing.set_start_method("spawn" if sys.platform == "win32" else "forkserver")
multiprocessing.set_forkserver_preload(["postnet.training.stages"])
from postnet.cli.main import main
main()
"""


def value_of(override):
    return OverridesParser.create().parse_override(quoted(override)).value()


@given(st.text("0123456789.e _-()[],'\\=우편/:", min_size=1, max_size=12).filter(lambda path: path[0] != "'"))
def test_any_path_stays_the_text_that_it_is(path):
    assert value_of(f"folder={path}") == path


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("data.mail=[20261221, 우편 (1)]", ["20261221", "우편 (1)"]),
        ("folder='a b'", "a b"),
        ("model=null", None),
        ("stages.words=7000", 7000),
    ],
)
def test_lists_quotes_and_numbers_keep_their_meaning(override, value):
    assert value_of(override) == value


@pytest.mark.parametrize(
    ("override", "swept"),
    [
        ("data.crops=[a b],[우편,c],[]", "data.crops=['a b'],['우편','c'],[]"),
        ("output=a,b", "output='a','b'"),
        ("output=runs/${seed}", "output='runs/${seed}'"),
        ("output=runs (1)", "hydra.sweep.dir='runs (1)'"),
    ],
)
def test_a_sweep_parts_paths_at_commas_and_gives_one_output_to_all_jobs(override, swept):
    assert quoted(override, sweeps=True) == swept


def test_training_starts_on_new_pythons_pickles_for_its_workers_and_keeps_an_earlier_runs_settings(
    postnet, tmp_path
):
    output = f"output={tmp_path / 'run (1)'}"
    overrides = "experiment=smoke", "networks=[first,detector]", "data.workers=1", "trainer.max_epochs=1"
    quick = "data.epoch_batches=2", "decision.pieces=0", "threads=1"
    done = subprocess.run(
        [sys.executable, "-c", ELSEWHERE, "train", *overrides, *quick, output], capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    settings = {path: path.read_text() for path in (tmp_path / "run (1)" / ".hydra").iterdir()}
    assert (postnet("train", "experiment=smoke", "seed=9", output)[0], len(settings)) == (2, 3)
    assert {path: path.read_text() for path in settings} == settings
