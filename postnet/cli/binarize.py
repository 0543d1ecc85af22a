"""`postnet binarize`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from postnet.errors import ImageError, SettingError
from postnet.io.files import replacing


class Binarizer(StrEnum):
    """The thresholding methods that the command offers."""

    default = "default"
    otsu = "otsu"
    sauvola = "sauvola"
    paper = "paper"


def binarize(
    source: Annotated[Path, Argument(metavar="IN", help="An image of one page.", readable=False)],
    target: Annotated[Path, Argument(metavar="OUT.png", help="Ink is black.")],
    method: Annotated[Binarizer, Option(help="`paper` is the adaptive block Niblack.")] = Binarizer.default,
) -> None:
    """Separate ink from paper."""
    from itertools import islice

    from PIL import Image

    from postnet.io.images.decoding import load_pages
    from postnet.pipeline.methods import BINARIZERS

    if target.suffix.lower() != ".png":
        raise SettingError(f"the result is a PNG image, so {target} must end in .png")
    if target.exists() and source.exists() and target.samefile(source):
        raise SettingError(f"{target} is also the input")
    try:
        page, *more = islice(load_pages(source), 2)
    except ImageError as error:
        print(f"postnet: cannot read {source}: {error}", file=sys.stderr)
        raise Exit(1) from error
    if more:
        raise SettingError(f"{source} holds more than one page, and a PNG file only one")
    with replacing(target) as scratch:
        Image.fromarray(~BINARIZERS[method.value](page[None], None)[0, 0].numpy()).save(scratch, "PNG")
