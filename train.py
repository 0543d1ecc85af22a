"""Train a recogniser. Settings are in conf/train.yaml and can be overridden as `key=value`."""

from pathlib import Path

from postnet.cli.hydra_programs import run

if __name__ == "__main__":
    run("train", Path(__file__).resolve().parent / "conf")
