"""How a scan is known again, so that it counts once."""

import hashlib
from pathlib import Path
from typing import NamedTuple

MARK_BYTES = 12


class Identity(NamedTuple):
    """A page of a scan, wherever its folder is moved."""

    digest: str  # of the file
    name: str
    page: int
    pixels: str | None = None  # the digest of the page, which stays while a scanner adds pages to the file
    inode: int | None = None  # which stays when the file is renamed
    back: str | None = None  # the digest of the sheet's other side. Blank sides can be identical.

    def marks(self) -> list[bytes]:
        """List the page's marks, any one of which knows it again."""
        ways = (self.name, self.digest), (self.name, self.pixels), (self.inode, self.pixels)
        return [mark_of(file, self.page, content) for file, content in ways if file and content]


def mark_of(*parts: object) -> bytes:
    """Hash the parts. The mark knows them again and tells nothing of them, so it may outlast a purge."""
    return hashlib.sha256(storable("\0".join(map(str, parts))).encode()).digest()[:MARK_BYTES]


def digest_of(source: Path | bytes) -> str:
    """Return the SHA-256 of a file or of bytes, in hexadecimal."""
    if isinstance(source, bytes):
        return hashlib.sha256(source).hexdigest()
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def storable(text: str) -> str:
    """Spell out the escaped bytes of a file name that is not valid Unicode, which SQLite refuses."""
    return text.encode(errors="backslashreplace").decode()
