"""Finds the bundled files, and replaces a file without risking the old one or the new."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from postnet.errors import SettingError

ASSETS = Path(__file__).parents[1] / "assets"
BUNDLED_FONT = ASSETS / "NotoSansKR-subset.otf"


def own_or_bundled(model: str | Path | None, name: str) -> Path:
    """Return the path of a model's file, or of the bundled one where the model lacks it."""
    path = Path(model or ASSETS) / name
    return path if path.exists() else ASSETS / name


class KeptElsewhere(OSError):
    """A result is whole, but under another name than was asked for."""

    def earlier(self) -> "KeptElsewhere | None":
        """Return the error about another result of the same command, which this one would hide."""
        cause = self.__context__
        while cause and not isinstance(cause, KeptElsewhere):
            cause = cause.__context__
        return cause if isinstance(cause, KeptElsewhere) else None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes."""
    if path.exists() and not path.is_file():  # a device or a pipe is written to, never replaced
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = _scratch_for(path)
    try:
        yield scratch
        try:
            if path.exists():
                shutil.copymode(path, scratch)
            scratch.replace(path)
        except OSError as error:  # on Windows, a file that is open in Excel
            raise kept_elsewhere(scratch, path, error) from error
    finally:
        scratch.unlink(missing_ok=True)


def kept_elsewhere(result: Path, wanted: Path, cause: OSError) -> KeptElsewhere:
    """Move a finished result beside where it was `wanted`, or else into a temporary folder."""
    names = (wanted.with_stem(f"{wanted.stem} ({number})") for number in count(2))
    try:
        kept = shutil.move(result, next(name for name in names if not os.path.lexists(name)))
    except OSError:
        kept = shutil.move(result, Path(tempfile.mkdtemp(prefix="postnet-")) / wanted.name)
    return KeptElsewhere(f"cannot write {wanted}: {cause.strerror or cause}; the result is kept as {kept}")


def check_writable(path: Path, option: str) -> None:
    """Refuse now what `replacing` would refuse after the work. Nothing is left behind."""
    if path.exists() and not (path.is_file() or path.is_dir()):
        return
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    probe = _scratch_for(folder / path.name)
    try:
        if path.exists():
            path.open("r+b").close()
        probe.touch()
    except OSError as error:
        advice = "; if it is open in another program, close it" if path.is_file() else ""
        raise SettingError(f"{option} {path} cannot be written: {error.strerror}{advice}") from error
    finally:
        with suppress(OSError):
            probe.unlink()


def _scratch_for(path: Path) -> Path:
    return path.with_name(f".{path.name[:40]}.{os.getpid()}.part")
