"""Makes the site that `--area` and `--roster` describe."""

from collections.abc import Sequence
from pathlib import Path

from postnet.address.directory.buildings import Directory
from postnet.address.site.site import Site
from postnet.cli.options import decoded
from postnet.errors import SettingError
from postnet.io.sources import as_on_disk
from postnet.mailroom.sequencing.plan_rows import read_plan
from postnet.results import Alternative

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xls", ".xlsx")


class PlannedArea:
    """The addresses to which a sort plan gives a route."""

    def __init__(self, path: Path, directory: Path | None) -> None:
        self._origin, self._plan = (path, directory), read_plan(path, Directory(directory))
        if not (self._plan.by_postcode or self._plan.by_road):
            raise SettingError(f"the plan {path} has no address or postcode, and so cannot stand for an area")

    def __reduce__(self) -> tuple[type["PlannedArea"], tuple[Path, Path | None]]:
        return PlannedArea, self._origin

    def holds(self, answer: Alternative) -> bool:
        return self._plan.reaches(answer.address, answer.postcode)


def site_of(area: Sequence[str], roster: Path | None, directory: Path | None) -> Site:
    """An area that names a file is a sort plan."""
    parts = [PlannedArea(Path(one), directory) if _is_table(one) else decoded(one) for one in area]
    return Site(parts, roster, directory)


def _is_table(text: str) -> bool:
    try:
        return text.lower().endswith(_TABLE_SUFFIXES) or as_on_disk(Path(text)).is_file()
    except OSError:  # too long for a name
        return False
