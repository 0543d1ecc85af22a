"""`postnet score`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.output import say


def score(
    cases: Annotated[Path, Argument(metavar="CASES", help="JSON Lines: each `text`, and what is wanted.")],
    show: Annotated[bool, Option("--show", help="List the cases that are not right, on stderr.")] = False,
    directory: options.DirectoryOption = None,
) -> None:
    """Count the typed addresses that are answered rightly, missed, or answered wrongly."""
    from postnet.address.interpreter import Interpreter
    from postnet.evaluation.typed_cases import outcome, read_cases, tally

    given, interpreter, scored = read_cases(cases), Interpreter(directory), []
    for case in given:
        record = interpreter.interpret(case.text)
        result = outcome(record, case)
        scored.append((case, result))
        if show and result != "right":
            say(f"{result}: {case.text!r} gave {record.reason_code or f'{record.address} ({record.depth})'}")
    print(json.dumps(tally(scored), ensure_ascii=False))
