"""What earlier releases offered to programs must stay. A release adds to the list, and takes nothing out."""

import dataclasses
import json
from pathlib import Path

import typer.main
from omegaconf import OmegaConf

import postnet
from postnet import results
from postnet.cli.main import app
from postnet.server.app import build_app
from postnet.server.guard import Access

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests" / "data" / "released-surface.json").read_text("utf-8"))


def lost(kind, present):
    """The released words of a kind that `present` no longer gives for their owner."""
    gone = {owner: set(words.split()) - set(present(owner)) for owner, words in RELEASED[kind].items()}
    return {owner: words for owner, words in gone.items() if words}


def flags_of(name):
    command = typer.main.get_command(app)
    for word in name.split():
        command = command.commands[word]
    return [flag for option in command.params for flag in option.opts + option.secondary_opts]


def keys_of(settings):
    for key, value in settings.items():
        yield key
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in keys_of(value))


def test_names():
    assert [name for name in RELEASED["names"] if not hasattr(postnet, name)] == []


def test_commands_and_flags():
    assert lost("flags", flags_of) == {}


def test_record_fields():
    assert lost("fields", lambda name: [one.name for one in dataclasses.fields(getattr(results, name))]) == {}


def test_hydra_files_and_keys():
    assert (
        lost("settings", lambda file: keys_of(OmegaConf.to_container(OmegaConf.load(ROOT / "conf" / file))))
        == {}
    )


def test_routes():
    paths = build_app(None, Access("")).openapi()["paths"]
    present = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert set(RELEASED["routes"]) - present == set()
