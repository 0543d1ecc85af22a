"""Lists the ways to write a region or a locality: short forms, and names before and after a change."""

import re
from functools import cache

from postnet.address.directory.places import bundled_places

_SHORT_FORMS = {
    "서울특별시": ("서울", "서울시"),
    "부산광역시": ("부산", "부산시"),
    "대구광역시": ("대구", "대구시"),
    "인천광역시": ("인천", "인천시"),
    "광주광역시": ("광주", "광주시"),
    "대전광역시": ("대전", "대전시"),
    "울산광역시": ("울산", "울산시"),
    "세종특별자치시": ("세종", "세종시", "세종자치시"),
    "경기도": ("경기",),
    "강원도": ("강원",),
    "강원특별자치도": ("강원", "강원자치도"),
    "충청북도": ("충북",),
    "충청남도": ("충남",),
    "전라북도": ("전북",),
    "전북특별자치도": ("전북", "전북자치도"),
    "전라남도": ("전남",),
    "전남광주통합특별시": ("전남광주특별시", "전남광주"),
    "경상북도": ("경북",),
    "경상남도": ("경남",),
    "제주특별자치도": ("제주", "제주도", "제주자치도"),
}
SIDO_NAMES = {form for sido, forms in _SHORT_FORMS.items() for form in (sido, *forms)}
_SPECIAL_CITIES = ("수원시", "고양시", "용인시", "창원시", "화성시")  # which may call themselves 특례시
_OFFICE_NUMBER = re.compile(r"제?([0-9][0-9.·]*동)$")

Forms = tuple[str, ...]


@cache
def region_forms(sido: str, sigungu: str) -> tuple[Forms, Forms, Forms]:
    """Return the spellings of a district's 시도, of its 시·군·구, and of the 구 within a 시.

    In each of the three, the directory's own comes first.
    """
    names = [(sido, sigungu), *bundled_places().other_names((sido, sigungu))]
    sidos = [form for own, _ in names for form in sido_forms(own)]
    cities, _, wards = zip(*(own.partition(" ") for _, own in names), strict=True)
    special = [f"{city[:-1]}특례시" for city in cities if city in _SPECIAL_CITIES]
    return tuple(dict.fromkeys(sidos)), _with_stems(*cities) + tuple(special[:1]), _with_stems(*wards)


def sido_forms(sido: str) -> Forms:
    return sido, *_SHORT_FORMS.get(sido, ())


def current_postcode_prefix(sido: str, sigungu: str) -> str | None:
    """Return how today's postcodes start, if the district's earlier ones are out of date."""
    return bundled_places().postcode_prefix((sido, sigungu))


@cache
def locality_forms(name: str) -> Forms:
    """Return the spellings of an 읍, 면, 동 or 리. Older mail drops the suffix."""
    name = plain_name(name)
    counted = re.fullmatch("(.{2,})([일이삼])동", name)  # 일도일동 is written 일도1동
    return _with_stems(name) + ((f"{counted[1]}{'일이삼'.index(counted[2]) + 1}동",) if counted else ())


def plain_name(name: str) -> str:
    """Drop the Hanja in brackets by which the directory tells apart a few 리 of one name."""
    return name.partition("(")[0]


@cache
def village_parts(name: str) -> Forms:
    """Return the numbered parts of a 리, such as 양수2리, which people write in its place."""
    if len(name) < 2 or name[-1] != "리" or any(map(str.isdecimal, name)):
        return ()
    return tuple(f"{name[:-1]}{prefix}{number}리" for prefix in ("", "제") for number in range(1, 13))


def office_forms(name: str) -> Forms:
    """Spell a 행정동 with and without its 제 and its dots: 성수2가제3동, 종로1.2.3.4가동."""
    forms = [name, *(_OFFICE_NUMBER.sub(prefix + r"\1", name) for prefix in ("", "제"))]
    if re.search(r"제[0-9]", name):  # the 제 of 홍제1동 is its own
        forms.append(re.sub(r"제([0-9])", r"제제\1", name))
    return tuple(dict.fromkeys([*forms, *(re.sub("[.·,]", "", form) for form in forms)]))


def _with_stems(*names: str) -> Forms:
    # A stem of one syllable (중 of 중구) would match almost anywhere.
    stems = [name[:-1] for name in names if len(name) > 2 and name[-1] in "시군구읍면동리"]
    return tuple(dict.fromkeys((*filter(None, names), *stems)))
