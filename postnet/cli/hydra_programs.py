"""The Hydra programs behind `train.py`, `eval.py`, `postnet train` and `postnet eval`."""

import json
import logging
import os
import sys
import warnings
from argparse import ArgumentParser
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, cast
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from postnet.cli.overrides import quoted
from postnet.errors import PostnetError


def run(name: str, config_folder: Path | None = None) -> None:
    """Run `train` or `eval` with the overrides in `sys.argv`, by default on the installed configuration."""
    started, sweeps = False, not {"-m", "--multirun"}.isdisjoint(sys.argv)

    @hydra.main(str(config_folder or "pkg://postnet.conf"), name, version_base="1.3")
    def main(config: DictConfig) -> None:
        nonlocal started
        started = True
        if sweeps and not any(one.startswith("output=") for one in HydraConfig.get().overrides.task):
            config.output = HydraConfig.get().runtime.output_dir
        try:
            {"train": _train, "eval": _evaluate}[name](config)
        except (PostnetError, OSError) as error:
            print(f"postnet: {error}", file=sys.stderr)
            raise SystemExit(2) from error

    sys.argv[1:] = (quoted(override, sweeps) for override in sys.argv[1:])
    try:
        # From Python 3.14 on, argparse checks each help text, and one of Hydra's is no string.
        with patch.object(ArgumentParser, "_check_help", lambda *_: None, create=True):
            main()
    except SystemExit as stop:  # Hydra reports a bad override with 1, which here means unreadable input
        raise SystemExit(2 if stop.code and not started else stop.code) from None


def _train(config: DictConfig) -> None:
    from postnet.training.stages import train

    # Or each of a run's trainers would list the hardware and advertise a service.
    logging.getLogger("lightning.pytorch.utilities.rank_zero").setLevel(logging.WARNING)
    warnings.filterwarnings("ignore", "Checkpoint directory .* is not empty")  # it holds the settings
    overrides = cast(
        list[str], OmegaConf.to_container(cast(Any, HydraConfig.get().overrides.task))
    )  # unresolved
    with redirect_stdout(sys.stderr):  # Lightning draws its progress on stdout
        model = train(config, overrides)
    if os.environ.get("RANK", "0") == "0":
        print(f"Done. Read with this model by `postnet read --model {model.parent}`.", file=sys.stderr)
        print(model)


def _evaluate(config: DictConfig) -> None:
    from postnet.evaluation.run import evaluate

    if not (figures := evaluate(config)):
        return
    print(json.dumps(figures))
    where = (
        "Each crop's reading is in {}/records.jsonl" if "crops" in figures else "The report is {}/report.html"
    )
    print(where.format(config.output), file=sys.stderr)
    if figures["error"]:
        print(f"postnet: some images could not be read; see {config.output}/records.jsonl", file=sys.stderr)
        if "TORCHELASTIC_RUN_ID" not in os.environ:  # torchrun takes any status but 0 for a crash
            raise SystemExit(1)
