"""Finds the encoding of users' text."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

from postnet.errors import TableError

LOST = "\ufffd"  # stands for a character that is cut in half
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CUT = "postnet-cut"  # the name of an error handler
_NUL, _NUL_IN_A_CELL = re.compile("\0"), re.compile('\0[^\0,\t;|"\r\n]')  # as in unmarked UTF-16
_CELL_ENDS = b',\t;|"\r\n .<'


class Encoding(NamedTuple):
    """A codec and its error handler, in the order that `bytes.decode` takes them."""

    name: str
    errors: str

    @property
    def has_losses(self) -> bool:
        """Whether some bytes could not be decoded."""
        return self.errors != "strict"


def encoding_of(
    chunks: Callable[[], Iterator[bytes]], source: str | Path, cut_cells: bool = False
) -> Encoding:
    """Find the encoding in which a whole file decodes, or raise `TableError`.

    Args:
        chunks: Gives the file's bytes from their start, each time that it is called.
        source: Names the file in the error.
        cut_cells: Whether a cell may end in half a character or in NULs, as one of a fixed width does.
    """
    is_no_text = (_NUL_IN_A_CELL if cut_cells else _NUL).search
    start = next(chunks(), b"")
    marked = [encoding for mark, encoding in _MARKS.items() if start.startswith(mark)]
    for errors, name in product(["strict", _CUT][: 1 + cut_cells], marked[:1] or ["utf-8", "cp949"]):
        try:
            if not any(map(is_no_text, codecs.iterdecode(chunks(), name, errors))):
                return Encoding(name, errors)
        except UnicodeError:
            continue
    raise TableError(
        f"{source} is not text in UTF-8, CP949, or UTF-16 with a byte-order mark; save it as UTF-8"
    )


def _at_a_cells_end(error: UnicodeError) -> tuple[str, int]:
    if isinstance(error, UnicodeDecodeError) and error.object[error.end : error.end + 1] in _CELL_ENDS:
        is_a_start = error.encoding == "cp949" or (error.encoding == "utf-8" and "start" not in error.reason)
        if is_a_start:
            return LOST, error.end
    raise error


codecs.register_error(_CUT, _at_a_cells_end)
