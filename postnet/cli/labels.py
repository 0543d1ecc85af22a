"""`postnet labels`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from postnet.cli import options
from postnet.cli.output import say
from postnet.errors import SettingError


def labels(
    out: Annotated[Path, Argument(metavar="OUT", help="A new or empty folder.")], store: options.StoreOption
) -> None:
    """Write the corrected pieces of every batch as a labelled folder, for fine-tuning and recalibration."""
    from postnet.mailroom.review.labelling import write_labels
    from postnet.mailroom.store.pieces import Store

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise SettingError(f"{out} is not an empty folder; nothing was overwritten")
    with Store(store) as opened:
        written, with_lines, pictureless = write_labels(opened, out)
    say(f"{written} corrected pieces written to {out}; {with_lines} have lines to train the recogniser on.")
    if pictureless:
        say(f"{pictureless} are left out, as their scans are gone and the store has no picture of them.")
