"""Finds the pages of a TIFF file once, and opens any of them without walking past the others."""

import io
import struct
from typing import Any, BinaryIO, NamedTuple, cast

from PIL import Image, UnidentifiedImageError

from postnet.errors import ImageError
from postnet.io.images import limits

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"II\0*", b"MM*\0")  # the last two are slips
_KIND, _OLD_KIND, _WIDTH, _COMPRESSION, _COLOURS, _SAMPLES = 254, 255, 256, 259, 262, 277  # tags
_REDUCED, _MASK, _OLD_REDUCED = 1, 4, 2  # bits of the kind; a value of the old kind
_OLD_JPEG, _JPEG = 6, 7  # compressions
_GREY, _YCBCR = 1, 6  # colours
_INTEGERS = {1: "B", 3: "H", 4: "I"}  # by a field's type
_IMAGES_A_PAGE = 4  # at most, with its thumbnails and masks
_MAX_FIELDS = 4096  # as in libtiff


class _Field(NamedTuple):
    value: int
    place: int  # in the file
    code: str  # for `struct`

    def patch(self, value: int) -> dict[int, bytes]:
        return {self.place: struct.pack(self.code, value)}


class _Directory(NamedTuple):
    fields: dict[int, _Field]  # those that are one integer, by their tag
    following: int  # the next one's place, or 0

    def get(self, tag: int, default: int = 0) -> int:
        return self.fields[tag].value if tag in self.fields else default


class Tiff:
    """An open TIFF file, in which a page is known by the byte offset of its directory."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, header = file, file.read(4)
        self._order = "<" if header.startswith(b"II") else ">"
        is_big = b"+" in header
        self._first, self._count, self._offset = (8, "Q", "Q") if is_big else (4, "H", "I")

    def places(self) -> list[int]:
        """List the pages' offsets, without thumbnails and masks.

        A file that is cut short ends in a bad one.
        """
        found: dict[int, tuple[int, bool]] = {}  # each with its width, and whether it is marked as reduced
        self._file.seek(self._first)
        (place,) = self._read(self._offset)
        seen = set()
        while place and place not in seen:
            seen.add(place)
            limits.check_pages(len(seen) // _IMAGES_A_PAGE)
            if (directory := self._directory(place)) is None:
                found[place] = 0, False
                break
            if not directory.get(_KIND) & _MASK:
                is_reduced = directory.get(_KIND) & _REDUCED or directory.get(_OLD_KIND) == _OLD_REDUCED
                found[place] = directory.get(_WIDTH), bool(is_reduced)
            place = directory.following
        # Some programs put the mark on real pages.
        widest = max((width for width, is_reduced in found.values() if not is_reduced), default=0)
        return [place for place, (width, is_reduced) in found.items() if not is_reduced or 2 * width > widest]

    def picture(self, place: int) -> Image.Image:
        """Open the page at that offset, by showing Pillow a file that starts with it."""
        if (directory := self._directory(place)) is None:
            raise ImageError("the file is damaged or truncated from this page on")
        file, patches = self._file, {self._first: struct.pack(self._order + self._offset, place)}
        if directory.get(_COMPRESSION) == _OLD_JPEG and directory.get(_SAMPLES, 1) == 1:
            patches |= directory.fields[_COMPRESSION].patch(_JPEG)  # or Pillow takes it for colour
            if directory.get(_COLOURS) == _YCBCR:  # and so would libtiff, which needs a true copy
                file.seek(0)
                file = io.BytesIO(_Patched(file, directory.fields[_COLOURS].patch(_GREY)).read())
        try:
            return Image.open(cast(BinaryIO, _Patched(file, patches)), formats=["TIFF"])
        except UnidentifiedImageError as error:
            raise ImageError("the page is damaged or truncated, or of a rare kind of TIFF") from error

    def _directory(self, place: int) -> _Directory | None:
        size, fields = struct.calcsize(self._order + self._offset), {}
        try:
            self._file.seek(place)
            (count,) = self._read(self._count)
            for _ in range(min(count, _MAX_FIELDS)):
                tag, kind, length, content = self._read(f"HH{self._offset}{size}s")
                if length == 1 and (code := _INTEGERS.get(kind)):
                    (value,) = struct.unpack_from(self._order + code, content)
                    fields[tag] = _Field(value, self._file.tell() - size, self._order + code)
        except (struct.error, OverflowError, ValueError):
            return None
        following = self._file.read(size).ljust(size, b"\0")  # the file may end with its last field
        return _Directory(fields, *struct.unpack(self._order + self._offset, following))

    def _read(self, code: str) -> tuple[Any, ...]:
        return struct.unpack(self._order + code, self._file.read(struct.calcsize(self._order + code)))


class _Patched:
    """A file that reads with other bytes in some places."""

    def __init__(self, file: BinaryIO, patches: dict[int, bytes]) -> None:
        self._file, self._patches = file, patches

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def read(self, size: int = -1) -> bytes:
        start, content = self._file.tell(), self._file.read(size)
        for place, patch in self._patches.items():
            if (first := max(place, start)) < (last := min(place + len(patch), start + len(content))):
                own = patch[first - place : last - place]
                content = content[: first - start] + own + content[last - start :]
        return content
