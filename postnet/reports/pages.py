"""Renders a template into one HTML file that needs no network and no installed font."""

import io
from base64 import b64encode
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from postnet.io.files import BUNDLED_FONT, KeptElsewhere, kept_elsewhere, replacing


def write_page(template: str, path: Path, **values: object) -> None:
    """Render a template to `path`. Every value is escaped, so that text from mail stays text."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("postnet.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    font = data_uri(BUNDLED_FONT.read_bytes(), "font/otf")

    def render(target: Path) -> None:
        with target.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines(environment.get_template(template).generate(font=font, **values))

    try:
        with replacing(path) as scratch:
            render(scratch)
    except KeptElsewhere:
        raise
    except OSError as error:  # its folder has filled up or gone since the run began
        with TemporaryDirectory() as folder:
            render(spare := Path(folder) / path.name)
            raise kept_elsewhere(spare, path, error) from error


def data_uri(content: bytes, kind: str) -> str:
    """Encode bytes as a data URI of the media type `kind`."""
    return f"data:{kind};base64,{b64encode(content).decode()}"


def picture_uri(picture: Image.Image, max_width: int = 900) -> str:
    """Encode a picture as a JPEG data URI, with no side over `max_width` pixels."""
    small, jpeg = picture.copy(), io.BytesIO()
    small.thumbnail((max_width, max_width))
    small.save(jpeg, "JPEG", quality=70)
    return data_uri(jpeg.getvalue(), "image/jpeg")
