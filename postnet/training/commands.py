"""The Hydra programs behind `train.py`, `eval.py`, `postnet train` and `postnet eval`."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import hydra
from omegaconf import DictConfig

from postnet.errors import PostnetError


def run(name: str, config_folder: Path | None = None) -> None:
    """Run `train` or `eval` with the overrides in `sys.argv`, by default on the installed configuration."""
    program: Callable[[DictConfig], None] = {"train": _train, "eval": _evaluate}[name]

    @hydra.main(str(config_folder or "pkg://postnet.conf"), name, version_base="1.3")
    def main(config: DictConfig) -> None:
        try:
            program(config)
        except PostnetError as error:
            print(f"postnet: {error}", file=sys.stderr)
            raise SystemExit(2) from error

    main()


def _train(config: DictConfig) -> None:
    from postnet.training.stages import train

    print(train(config))


def _evaluate(config: DictConfig) -> None:
    from postnet.evaluation.run import evaluate

    print(json.dumps(evaluate(config)))
