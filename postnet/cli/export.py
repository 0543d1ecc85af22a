"""`postnet export`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from postnet.cli.options import ModelOption
from postnet.cli.targets import check_target
from postnet.errors import SettingError


def export(
    out: Annotated[Path, Argument(metavar="OUT.pt", help="The file to write.")],
    model: ModelOption = None,
) -> None:
    """Write the image pipeline as one TorchScript file, which needs only torch."""
    if out.is_dir() or out.suffix in (".safetensors", ".json"):
        raise SettingError(f"name a file such as reader.pt, not {out}")
    check_target(out, [], "the output")
    from postnet.export.scripting import export_reader

    export_reader(out, model)
    print(f"{out} written; load it with torch.jit.load", file=sys.stderr)
