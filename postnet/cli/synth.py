"""`postnet synth`."""

import sys
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from postnet.cli.progress import how_many, tracked
from postnet.errors import SettingError


class CombinationChoice(StrEnum):
    """Which combinations of layout choices are drawn."""

    all = "all"
    training = "training"
    held_out = "held-out"


def synth(
    out: Annotated[Path, Argument(metavar="OUT", help="A new or empty folder.")],
    count: Annotated[int, Option(min=1, help="Pieces to make.")],
    seed: Annotated[int, Option(help="The same seed and fonts give the same pieces.")] = 0,
    fonts: Annotated[
        list[str] | None, Option(metavar="DIR", help="Print fonts; repeatable. By default the bundled one.")
    ] = None,
    hand_fonts: Annotated[
        list[str] | None, Option(metavar="DIR", help="Handwriting fonts; repeatable.")
    ] = None,
    hand_share: Annotated[float, Option(min=0, max=1, help="Share written in --hand-fonts.")] = 0.4,
    trap_share: Annotated[
        float, Option(min=0, max=1, help="Share that is unlisted, unaddressed or wrongly postcoded.")
    ] = 0.0,
    unaddressed_share: Annotated[
        float, Option(min=0, max=1, help="Further share whose recipient is blank, scribbled out or hidden.")
    ] = 0.0,
    combinations: Annotated[
        CombinationChoice, Option(help="Those of kind, cues, capture and order that training draws, or not.")
    ] = CombinationChoice.all,
    plain: Annotated[bool, Option("--plain", help="Only upright envelopes, scanned at 200 dpi.")] = False,
    workers: Annotated[int | None, Option(min=1, help="Processes that draw; by default one a core.")] = None,
) -> None:
    """Synthesise letters, labels, cards and forms, with their truth in labels.jsonl."""
    from postnet.runtime.workers import usable_cores
    from postnet.synthesis.ink.fonts import FontSet
    from postnet.synthesis.mail.maker import MailMaker

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise SettingError(f"{out} is not an empty folder; nothing was overwritten")
    if plain and (unaddressed_share or combinations != "all"):
        raise SettingError("--unaddressed-share and --combinations do not go with --plain")
    faces = FontSet(fonts or (), hand_fonts or ())
    maker = MailMaker(faces, hand_share, trap_share, unaddressed_share, combinations.value, plain=plain)
    paths = maker.save(out, count, seed, workers or usable_cores())
    first = next(paths)  # forks the workers before the progress bar starts its thread
    written = list(tracked(chain([first], paths), count, "Drawing"))
    print(f"{how_many(len(written), 'piece')} written to {out}", file=sys.stderr)
