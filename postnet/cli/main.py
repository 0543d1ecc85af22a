"""The command's entry point and its one error handler."""

import gc
import io
import signal
import sys
import threading
import warnings
from typing import Annotated

from typer import Exit, Option, Typer

from postnet.cli import (
    address,
    batch,
    benchmark,
    binarize,
    correct,
    directory,
    export,
    handover,
    labels,
    match,
    read,
    score,
    serve,
    sort,
    synth,
    train,
)
from postnet.errors import PostnetError
from postnet.io.files import KeptElsewhere

DONE_IN_PART, USAGE_ERROR = 1, 2

app = Typer(
    help="Read the destination of Korean mail and verify it against the national directory.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"postnet {version('postnet')}")
        raise Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


app.command()(read.read)
app.command()(address.address)
app.command()(match.match)
app.command()(correct.correct)
app.command()(sort.sort)
app.command()(serve.serve)
app.command()(labels.labels)
app.command()(binarize.binarize)
app.command()(synth.synth)
app.command()(export.export)
app.command()(score.score)
app.command()(benchmark.benchmark)

batches = Typer(help="Close, list or erase the batches of a store.", no_args_is_help=True)
batches.command("close")(batch.close)
batches.command("list")(batch.show)
batches.command("purge")(batch.purge)
app.add_typer(batches, name="batch")

counter = Typer(help="List what waits, hand it over, or write the log of that.", no_args_is_help=True)
counter.command("list")(handover.show)
counter.command("give")(handover.give)
counter.command("undo")(handover.undo)
counter.command("mark")(handover.mark)
counter.command("log")(handover.write_log)
app.add_typer(counter, name="handover")

directories = Typer(help="Make an address directory, or say what one covers.", no_args_is_help=True)
directories.command("build")(directory.build)
directories.command("info")(directory.info)
directories.command("places")(directory.places)
app.add_typer(directories, name="directory")

for name, summary in (("train", "Train a model"), ("eval", "Measure a reader on labelled mail")):
    app.command(
        name,
        help=f"{summary}; takes Hydra overrides.",
        add_help_option=False,
        context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    )(train.run_hydra)


def main() -> None:
    """Run the command line, and turn postnet's errors into a message and an exit code."""
    gc.set_threshold(50_000, 20)  # the directory is many small objects, none of them garbage
    if isinstance(sys.stdout, io.TextIOWrapper):  # results are UTF-8 whatever the locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.filterwarnings("ignore", module="PIL")  # a file's record names what is wrong with it
    if (
        threading.current_thread() is threading.main_thread()
    ):  # so that a stopped run clears its scratch files
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="postnet")
    except (PostnetError, OSError) as error:
        if isinstance(error, KeptElsewhere) and (earlier := error.earlier()):
            print(f"postnet: {earlier}", file=sys.stderr)
        print(f"postnet: {error}", file=sys.stderr)
        raise SystemExit(DONE_IN_PART if isinstance(error, KeptElsewhere) else USAGE_ERROR) from error
