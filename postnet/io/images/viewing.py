"""Turns and stretches a picture as a viewer does."""

from PIL import Image

from postnet.io.images.limits import check_size

ORIENTATION = 0x0112  # a tag of EXIF and TIFF
UNEQUAL, MOST_UNEQUAL = 1.2, 4.5  # ratios of a pixel's sides: a fine fax has 1.04, and more is a false tag
_FAX_ACROSS = range(195, 210)  # dpi
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_SIDEWAYS = (5, 6, 7, 8)


def as_viewed(picture: Image.Image) -> Image.Image:
    """Load a picture, give it square pixels, and turn it as its EXIF says."""
    tallness = _tallness(picture)
    if getattr(picture, "tag_v2", {}).get(ORIENTATION) in _SIDEWAYS:
        tallness = 1 / tallness
    picture.load()  # a TIFF turns itself here
    turn = _turn(picture)
    if tallness != 1:
        size = round(picture.width * max(1, 1 / tallness)), round(picture.height * max(1, tallness))
        check_size(*size)
        smooth = {"1": "L", "P": "RGBA"}.get(picture.mode, "I" if picture.mode.startswith("I") else None)
        picture = (picture.convert(smooth) if smooth else picture).resize(size, Image.Resampling.BICUBIC)
    return picture if turn is None else picture.transpose(turn)


def _turn(picture: Image.Image) -> Image.Transpose | None:
    try:
        return _TURNS.get(picture.getexif().get(ORIENTATION, 1))
    except Exception:  # whatever is wrong with the EXIF, the pixels are whole, and are read at any angle
        return None


def _tallness(picture: Image.Image) -> float:
    """Return a pixel's height over its width. Outside TIFF only a fax's tags count; others are stale."""
    try:
        across, down = map(float, picture.info.get("dpi") or picture.info.get("resolution") or ())
        ratio = max(across / down, down / across)
    except (TypeError, ValueError, ZeroDivisionError):
        return 1
    is_meant = UNEQUAL < ratio < MOST_UNEQUAL and (picture.format == "TIFF" or round(across) in _FAX_ACROSS)
    return across / down if is_meant else 1
