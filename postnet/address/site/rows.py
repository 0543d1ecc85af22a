"""Reads the rows of a roster from a user's table."""

import re
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from postnet.errors import TableError
from postnet.io.tables import checked_rows
from postnet.io.text import normalize
from postnet.results import RosterMatch

_OTHER_NAMES = {
    "other names": ("other names", "other_names", "other name", "alias", "aliases", "다른 이름", "별칭"),
    "latin name": ("latin", "latin name", "latin_name", "english name", "영문명", "영문 이름", "영문 성명"),
    "former name": ("former", "former name", "former_name", "이전 이름", "옛 이름", "개명 전 이름"),
}
_CODES = {
    "code": ("code", "코드"),
    "staff number": ("사번", "사원번호"),
    "student number": ("학번",),
    "customer number": ("고객번호", "회원번호"),
}
COLUMNS = {
    "name": ("name", "성명", "이름"),
    "department": ("department", "부서", "부서명", "소속"),
    "place": ("place", "전달처", "위치"),
    "room": ("room", "호실"),
    **_OTHER_NAMES,
    **_CODES,
}
MAX_NAME = 80  # characters
# A comma parts two names, except in `Hong, Gildong`.
_BETWEEN_NAMES = re.compile(r"[;/|()]|(?<=[가-힣]) ?,|,(?= ?[가-힣])|,(?= ?[^ ,;/|]+ [^ ,;/|])")

_HAS_A_NUMBER, _ROUNDED = re.compile("[1-9]"), re.compile(r"[0-9][.,][0-9]+[Ee][-+]?[0-9]+")
_repeated = lru_cache(4096)(normalize)  # for cells that many rows share


class Row(NamedTuple):
    """A person, or without a name a department's own place. What is not given is empty."""

    name: str
    department: str
    place: str
    other_names: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()  # as `code_key` gives them
    room: str = ""

    def matched(self, confidence: float) -> RosterMatch:
        return RosterMatch(
            name=self.name or None,
            department=self.department or None,
            place=self.place,
            confidence=confidence,
        )


def read_rows(path: Path) -> list[Row]:
    """Read a roster's distinct rows. All its bad rows are reported in one `TableError`."""
    rows = checked_rows(path, COLUMNS, "place", partial(_row, {}))
    if not rows:
        raise TableError(f"{path} has no rows under its header")
    return list(dict.fromkeys(rows))


def code_key(text: str) -> str:
    """Keep a code's letters and digits, without the leading zeros that a spreadsheet drops."""
    return (text if text.isalnum() else "".join(filter(str.isalnum, text))).lower().lstrip("0")


def _row(taken: dict[tuple[str, str], tuple[int, str]], line: int, cells: dict[str, str]) -> Row:
    """`taken` has the line and the place of each department and code so far."""
    if "name" not in cells and "department" not in cells:
        titles = " or ".join(map(repr, COLUMNS["name"]))
        raise TableError(f"the roster has no column {titles}; its columns are {', '.join(cells)}")
    name, place = normalize(cells.get("name", "")), normalize(cells["place"])
    department = _repeated(cells.get("department", ""))
    if not place:
        raise ValueError("the place is empty")
    if not (name or department):
        raise ValueError("the row needs a name or a department")
    if name and not (len(name) <= MAX_NAME and any(map(str.isalpha, name))):
        raise ValueError(f"{name[:MAX_NAME]!r} is not a name")
    others: list[str] = []
    codes: list[str] = []
    for column, cell in cells.items():
        if cell and column in _OTHER_NAMES:
            others += filter(None, map(str.strip, _BETWEEN_NAMES.split(normalize(cell))))
        elif cell and column in _CODES and (code := _code(cell)):
            codes.append(code)
            _claim(taken, (column, code), line, place, f"the code {cell}")
    if not name:
        _claim(taken, ("department", department), line, place, f"the department {department}")
    return Row(name, department, place, tuple(others), tuple(codes), _repeated(cells.get("room", "")))


def _code(cell: str) -> str:
    """Give a cell's code. One without a number, such as `없음` or `#N/A`, has none."""
    text = normalize(cell).removesuffix(".0")
    if _ROUNDED.fullmatch(text):
        raise ValueError(f"a spreadsheet has rounded the code to {text}; format its column as text")
    return code_key(text) if _HAS_A_NUMBER.search(text) else ""


def _claim(
    taken: dict[tuple[str, str], tuple[int, str]], key: tuple[str, str], line: int, place: str, what: str
) -> None:
    earlier, its_place = taken.setdefault(key, (line, place))
    if its_place != place:
        raise ValueError(f"line {earlier} gives {what} another place, {its_place}")
