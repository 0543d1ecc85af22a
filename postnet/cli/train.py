"""`postnet train` and `postnet eval`."""

import sys

from typer import Context


def run_hydra(context: Context) -> None:
    """Hand the rest of the command line to the Hydra program of the same name."""
    from postnet.cli.hydra_programs import run

    sys.argv = [context.command_path, *context.args]  # Hydra reads its overrides from here
    run(str(context.info_name))
