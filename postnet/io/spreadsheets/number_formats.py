"""Shows a value as a Korean Excel does in a number format (ECMA-376, part 1, 18.8.31).

It differs where Excel would hide digits: General never has an exponent, and a fraction stays decimal.
"""

import operator
import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from typing import NamedTuple

GENERAL = "General"
EPOCH = datetime(1899, 12, 30)  # day 0, for the days since March 1900

# Those that a file names only by their number, and that depend on the country.
_KOREAN = {
    **dict.fromkeys((27, 36, 50, 57), 'yyyy"年" mm"月" dd"日"'),
    **dict.fromkeys((28, 29, 51, 54, 58), "mm-dd"),
    **dict.fromkeys((34, 35, 52, 53, 55, 56), "yyyy-mm-dd"),
    30: r"mm\-dd\-yy",
    31: 'yyyy"년" mm"월" dd"일"',
    32: 'h"시" mm"분"',
    33: 'h"시" mm"분" ss"초"',
}
_SYSTEMS = {
    "mm-dd-yy": "yyyy-mm-dd",
    "m/d/yy h:mm": "yyyy-mm-dd h:mm",
}  # which follow the computer's settings
_SYSTEMS_BY_MARK = {"[$-F800]": 'yyyy"년" m"월" d"일" aaaa', "[$-F400]": "[$-412]AM/PM h:mm:ss"}
_TOKEN = re.compile(
    r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|g/표준|am/pm|오전/오후|a/p|e[-+]|y+|m+|d+|h+|s+|a{3,4}|.',
    re.IGNORECASE | re.DOTALL,
)
_CONDITION = re.compile(r"\[([<>=]{1,2}) *(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "<>": operator.ne,
}
_DATE_PART = re.compile(r"y+|m+|d+|h+|s+|a{3,4}|\[(h+|m+|s+)\]")
_NOON = ("am/pm", "a/p", "오전/오후")
_DIGITS = {"0": "0", "#": "", "?": " "}  # each with what it shows where there is no digit
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_EXACT = Context(prec=1000, rounding=ROUND_HALF_UP)
_MAX_LENGTH = 255  # of a format, as in Excel


class _Token(NamedTuple):
    code: str  # in lower case
    text: str  # what it shows, unless it is a place for a part of the value


def builtin_formats() -> dict[int, str]:
    """Return Excel's own formats by their number, spelt so that openpyxl writes that number again."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS

    return {**BUILTIN_FORMATS, **_KOREAN, 44: '_-"₩"* #,##0.00_-;-"₩"* #,##0.00_-;_-"₩"* "-"??_-;_-@_-'}


@lru_cache(1024)
def is_date(number_format: str) -> bool:
    """Tell whether a format shows a date, a time or a duration."""
    return _has_date(_sections(number_format)[0])


def is_day(number_format: str) -> bool:
    """Tell whether a format shows a year or a day, and so more than a time."""
    return any(token.code[0] in "yd" for token in _sections(number_format)[0])


def shown(value: str | float, number_format: str) -> str:
    """Show a value in a number format, without the padding that only aligns it."""
    if number_format in (GENERAL, "@"):
        return value if isinstance(value, str) else _general(value)
    sections = _sections(number_format)
    for_text = [one for one in sections if any(token.code == "@" for token in one)]
    if isinstance(value, str):
        return "".join(value if code == "@" else text for code, text in for_text[0]) if for_text else value
    section, has_sign = _section_for(value, [one for one in sections[:3] if one not in for_text])
    try:
        if section is None:
            return _general(value)
        if _has_date(section):
            return _date(value, section).strip()
        text = _number(abs(value), section).strip()
    except (ArithmeticError, ValueError):  # where Excel shows ####
        return _general(value)
    return f"-{text}" if has_sign and re.search("[1-9]", text) else text


@lru_cache(1024)
def _sections(number_format: str) -> list[list[_Token]]:
    marked = (own for mark, own in _SYSTEMS_BY_MARK.items() if number_format.upper().startswith(mark))
    sections: list[list[_Token]] = [[]]
    for token in _TOKEN.findall(next(marked, _SYSTEMS.get(number_format, number_format))[:_MAX_LENGTH]):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(_Token(token.lower(), _literal(token)))
    return sections


def _literal(token: str) -> str:
    if token.startswith("[$"):  # a currency, and its country
        return token[2:-1].partition("-")[0]
    return {'"': token.strip('"'), "\\": token[1:], "[": "", "_": "", "*": ""}.get(token[0], token)


def _has_date(section: list[_Token]) -> bool:
    return any(_DATE_PART.fullmatch(token.code) for token in section)


def _section_for(number: float, sections: list[list[_Token]]) -> tuple[list[_Token] | None, bool]:
    """Pick the section that shows a number, and say whether a minus must be put before it."""
    conditions = [
        next(filter(None, (_CONDITION.fullmatch(code) for code, _ in one)), None) for one in sections
    ]
    if any(conditions):
        for section, condition in zip(sections, conditions, strict=True):
            if not condition or _COMPARISONS.get(condition[1], operator.eq)(number, float(condition[2])):
                return section, number < 0 and not any(text in ("-", "(") for _, text in section[:3])
        return None, False
    place = 1 if number < 0 else 2 if number == 0 else 0
    if place < len(sections):
        return sections[place], False
    return (sections[0] if sections else None), number < 0


def _general(number: float) -> str:
    return str(number) if isinstance(number, int) else f"{Decimal(f'{number:.15g}'):f}"


def _number(number: float, section: list[_Token]) -> str:
    codes = [token.code for token in section]
    places = [place for place, code in enumerate(codes) if code in _DIGITS]
    if not places:
        return "".join(_general(number) if code in ("general", "g/표준") else text for code, text in section)
    if "?" in codes and "/" in codes:
        return _general(number)
    if mark := next((place for place, code in enumerate(codes) if code in ("e+", "e-")), 0):
        power = int(f"{number:.{sum(place < mark for place in places[1:])}e}".partition("e")[2])
        sign = "-" if power < 0 else codes[mark][1].strip("-")
        parts = _number(number / 10**power, section[:mark]), _number(abs(power), section[mark + 1 :])
        return f"E{sign}".join(parts)

    point = codes.index(".") if "." in codes else len(codes)
    whole, decimals = [one for one in places if one < point], [one for one in places if one > point]
    commas = [place for place, code in enumerate(codes) if code == "," and place > places[0]]
    is_grouped = bool(whole) and any(place < whole[-1] for place in commas)
    thousands = sum(place > places[-1] or (bool(whole) and whole[-1] < place < point) for place in commas)
    exact = Decimal(f"{number:.15g}").scaleb(2 * codes.count("%") - 3 * thousands)
    before, _, after = f"{_EXACT.quantize(exact, Decimal(1).scaleb(-len(decimals))):f}".partition(".")

    texts = ["" if place in commas else text for place, (_, text) in enumerate(section)]
    digits, after = before.lstrip("0"), after.rstrip("0")
    for rank, place in enumerate(decimals):
        texts[place] = after[rank : rank + 1] or _DIGITS[codes[place]]
    for place in reversed(whole):  # the first place takes all the digits that are left
        own, digits = (digits, "") if place == whole[0] else (digits[-1:], digits[:-1])
        texts[place] = own or _DIGITS[codes[place]]
    if is_grouped:
        span = slice(whole[0], whole[-1] + 1)
        texts[span] = [re.sub(r"(?<=[0-9])(?=([0-9]{3})+$)", ",", "".join(texts[span]))]
    elif not whole:
        texts[point] = f"{digits}."
    return "".join(texts)


def _date(serial: float, section: list[_Token]) -> str:
    if serial < 0:
        raise ValueError("no date is negative")
    codes = [token.code for token in section]
    decimals = min(3, codes.count("0"))
    seconds = round(serial * 86_400, decimals)
    moment = EPOCH + timedelta(days=serial < 60, seconds=seconds)  # Excel has a 29 February 1900
    month, weekday = _MONTHS.split()[moment.month - 1], _WEEKDAYS.split()[moment.weekday()]
    korean_day, is_late = "월화수목금토일"[moment.weekday()], moment.hour >= 12
    korean_noon = "오후" if is_late else "오전"
    is_korean = any(re.fullmatch(r"\[\$-(0?412|ko-kr)\]", code) for code in codes)
    names = {
        **dict.fromkeys(("y", "yy"), f"{moment.year % 100:02}"),
        **{"mmm": month[:3], "mmmm": month, "mmmmm": month[0], "ddd": weekday[:3], "dddd": weekday},
        **{"aaa": korean_day, "aaaa": f"{korean_day}요일", "오전/오후": korean_noon, "a/p": "AP"[is_late]},
        "am/pm": korean_noon if is_korean else "PM" if is_late else "AM",
    }
    if is_korean:
        names |= {"ddd": names["aaa"], "dddd": names["aaaa"]}
    hour = moment.hour if set(codes).isdisjoint(_NOON) else (moment.hour - 1) % 12 + 1
    numbers = {"y": moment.year, "m": moment.month, "d": moment.day, "h": hour, "s": moment.second}
    parts = [place for place, code in enumerate(codes) if _DATE_PART.fullmatch(code)]
    letters = ["", *(codes[place].lstrip("[")[0] for place in parts), ""]

    fraction = iter(f"{moment.microsecond:06}")
    texts = [next(fraction, "0") if code == "0" else names.get(code, text) for code, text in section]
    for place, before, letter, after in zip(parts, letters, letters[1:], letters[2:], strict=False):
        if (code := codes[place]).startswith("["):  # all the time that has passed
            texts[place] = str(int(seconds // {"h": 3600, "m": 60, "s": 1}[letter])).zfill(len(code) - 2)
        elif code not in names:
            is_minute = letter == "m" and (before == "h" or after == "s")
            texts[place] = str(moment.minute if is_minute else numbers[letter]).zfill(min(2, len(code)))
    return "".join(texts)
