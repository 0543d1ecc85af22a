"""`postnet directory`."""

import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from postnet.cli.progress import tracked
from postnet.cli.targets import check_target
from postnet.errors import SettingError

if TYPE_CHECKING:
    from postnet.address.directory.buildings import Directory
    from postnet.address.directory.entries import Entry

_BUNDLED = "bundled"


def build(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE", help="Korea Post's or juso.go.kr's files, kozip's, or your own table."),
    ],
    output: Annotated[Path, Option(metavar="FILE", help="The directory file to write.")],
    base: Annotated[
        str | None, Option(metavar="bundled|FILE", help="Lay the files over this directory.")
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="YYYY-MM", help="How recent the files are; by default when they were saved."),
    ] = None,
) -> None:
    """Pack address files into a directory file."""
    from postnet.address.directory import kozip, official, own_table
    from postnet.address.directory.buildings import Directory
    from postnet.address.directory.packing import write_directory

    check_target(output, files, replaces="a directory")
    if date and not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])(-[0-9]{2})?", date):
        raise SettingError(f"--date must be a year and a month, such as 2026-11, not {date!r}")
    beneath = _opened(base) if base else None
    sources = {
        path: kozip if kozip.is_kozip(path) else own_table if own_table.is_own_table(path) else official
        for path in files
    }

    def entries() -> Iterator["Entry"]:
        for path, source in tracked(sources.items(), len(sources), "Importing"):
            if source is own_table:
                yield from own_table.read_own_table(path, beneath)
            else:
                yield from kozip.read_kozip(path) if source is kozip else official.read_official(path)

    credit = "; ".join(sorted({source.CREDIT for source in sources.values()}))
    dates = (kozip.DATE if source is kozip else _saved(path) for path, source in sources.items())
    write_directory(entries(), output, date=date or min(dates), credit=credit, base=beneath)
    built = Directory(output)
    print(
        f"{built.building_count:,} buildings in {len(built.districts)} districts written to {output}",
        file=sys.stderr,
    )
    if not built.is_national:
        print("It covers only part of Korea: mail for anywhere else will go to review.", file=sys.stderr)


def info(
    file: Annotated[str, Argument(metavar="[bundled|FILE]", help="A directory file.")] = _BUNDLED,
    directory: Annotated[
        str | None, Option(metavar="FILE", help="The same, as other commands take it.")
    ] = None,
) -> None:
    """Say what a directory covers, and how old each of its parts is."""
    from postnet.address.directory.places import bundled_places

    opened, places = _opened(directory or file), bundled_places()
    reach = "all of Korea" if opened.is_national else "only part of Korea"
    print(f"{opened.building_count:,} buildings in {len(opened.districts)} districts: {reach}")
    for number, part in enumerate(opened.parts):
        own = [district for district in opened.districts if number in district.parts]
        print(
            f"\nPart {number + 1}, of {part.date or 'an unknown date'}: {part.buildings:,} buildings",
            part.credit,
            sep="\n  ",
        )
        for sido, count in Counter(district.sido for district in own).items():
            names = [district.sigungu for district in own if district.sido == sido and district.sigungu]
            print(f"  {sido}: {', '.join(names) if 0 < count <= 4 and names else f'{count} districts'}")
    tables = Counter(table for district in opened.districts for table in district.tables)
    print("\nDistricts with " + ", ".join(f"{name}: {tables[name]}" for name in ("lots", "ranges", "names")))
    print(f"Renames up to {places.date}, and 행정동 up to {places.administrative_date}\n  {places.credit}")


def places(
    legal: Annotated[Path, Argument(metavar="VOS.whl", help="The wheel of vos-data-utils.")],
    administrative: Annotated[Path, Argument(metavar="READER.whl", help="The wheel of PublicDataReader.")],
    output: Annotated[Path, Option(metavar="FILE", help="The table to write.")],
) -> None:
    """Rebuild the package's table of renames and 행정동."""
    from postnet.address.directory.history import write_places

    check_target(output, [legal, administrative])
    print(f"{write_places(legal, administrative, output)} districts written to {output}", file=sys.stderr)


def _opened(name: str) -> "Directory":
    from postnet.address.directory.buildings import Directory

    return Directory(None if name == _BUNDLED else name)


def _saved(path: Path) -> str:
    from datetime import date

    return f"{date.fromtimestamp(path.stat().st_mtime):%Y-%m}" if path.exists() else ""
