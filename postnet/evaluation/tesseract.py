"""Tesseract in its fastest fair form: in process, on the grey lower right or the whole image."""

import os
from pathlib import Path
from unittest.mock import patch

from PIL import Image

from postnet.errors import SettingError

CORNER = (0.4, 0.45)  # shares of the width and height; any less would cut destinations off
_USUAL_PLACES = ("usr/share/tesseract-ocr/*/tessdata", "usr/share/tessdata", "opt/homebrew/share/tessdata")


class Tesseract:
    """Reads the lower right of an image, or the `whole` of it, with the Korean data in `tessdata`."""

    def __init__(self, tessdata: Path | None, whole: bool = False) -> None:
        remedy = "install tesserocr and Tesseract's Korean data (tesseract-ocr-kor), or give --no-tesseract"
        try:
            # Its idle threads would spin, and be charged to it. Our own runs must not inherit the limit.
            with patch.dict(os.environ, OMP_THREAD_LIMIT="1"):
                import tesserocr
        except ImportError as error:
            raise SettingError(f"tesserocr is missing; {remedy}") from error
        usual = (place for pattern in _USUAL_PLACES for place in Path("/").glob(pattern))
        places = [tessdata] if tessdata else [Path(tesserocr.get_languages()[0]), *usual]
        folder = next((place for place in places if (place / "kor.traineddata").exists()), None)
        if folder is None:
            raise SettingError(f"kor.traineddata was not found; name its folder with --tessdata, {remedy}")
        self.version: str = tesserocr.tesseract_version().split()[1]
        self.mode = tesserocr.PSM.AUTO if whole else tesserocr.PSM.SINGLE_BLOCK
        self._corner = (0.0, 0.0) if whole else CORNER
        self._engine = tesserocr.PyTessBaseAPI(str(folder), "kor", self.mode)
        self._engine.SetVariable("tessedit_do_invert", "0")  # no second try for light writing

    def read(self, path: Path) -> str:
        """Decode an image's file, and give its text."""
        with Image.open(path) as image:
            corner = image.crop(
                (int(self._corner[0] * image.width), int(self._corner[1] * image.height), *image.size)
            ).convert("L")
        self._engine.SetImageBytes(corner.tobytes(), corner.width, corner.height, 1, corner.width)
        return self._engine.GetUTF8Text()
