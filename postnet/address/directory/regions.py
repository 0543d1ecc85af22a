"""The ways a 시도 or a 시군구 is written: short forms, and names before and after a rename."""

from functools import cache

_MERGED_2026 = ("전남광주통합특별시", "전남광주특별시", "전남광주")

# Keyed by the names of 2021.
_SIDO_FORMS = {
    "서울특별시": ("서울", "서울시"),
    "부산광역시": ("부산", "부산시"),
    "대구광역시": ("대구", "대구시"),
    "인천광역시": ("인천", "인천시"),
    "광주광역시": ("광주", "광주시", *_MERGED_2026),
    "대전광역시": ("대전", "대전시"),
    "울산광역시": ("울산", "울산시"),
    "세종특별자치시": ("세종", "세종시", "세종자치시"),
    "경기도": ("경기",),
    "강원도": ("강원", "강원특별자치도", "강원자치도"),
    "충청북도": ("충북",),
    "충청남도": ("충남",),
    "전라북도": ("전북", "전북특별자치도", "전북자치도"),
    "전라남도": ("전남", *_MERGED_2026),
    "경상북도": ("경북",),
    "경상남도": ("경남",),
    "제주특별자치도": ("제주", "제주도", "제주자치도"),
}

SIDO_NAMES = {form for sido, forms in _SIDO_FORMS.items() for form in (sido, *forms)}

# 군위군 joined 대구 in 2023-07 and was given new postcodes.
_MOVED_TO = {("경상북도", "군위군"): "대구광역시"}
_CURRENT_POSTCODES = {("경상북도", "군위군"): "431"}

_SPECIAL_CITIES = ("수원시", "고양시", "용인시", "창원시", "화성시")

# 부천 2024-01, 화성 2026-02.
_NEW_WARDS = {
    "부천시": ("원미구", "소사구", "오정구"),
    "화성시": ("만세구", "효행구", "병점구", "동탄구"),
}

# 2026-07, except 미추홀구, which was 남구 until 2018-07.
_OTHER_NAMES = {
    ("인천광역시", "중구"): ("제물포구", "영종구"),
    ("인천광역시", "동구"): ("제물포구",),
    ("인천광역시", "서구"): ("서해구", "검단구"),
    ("인천광역시", "미추홀구"): ("남구",),
}


@cache
def region_forms(sido: str, sigungu: str) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    """Spellings of a district's 시도, its 시·군·구, and the 구 within a 시; the directory's come first."""
    sido_forms = _sido_forms(sido)
    if sido in _MERGED_2026:  # 광주's districts are the only 구 in it
        sido_forms = (sido, *_sido_forms("광주광역시" if sigungu.endswith("구") else "전라남도"))
    for (before, moved), now in _MOVED_TO.items():
        if moved == sigungu and sido in (before, now):
            sido_forms += _sido_forms(now if sido == before else before)
    city, _, ward = sigungu.partition(" ")
    earlier = (old for (place, old), new in _OTHER_NAMES.items() if place == sido and sigungu in new)
    city_forms = _with_stems(city, *_OTHER_NAMES.get((sido, sigungu), ()), *earlier)
    if city in _SPECIAL_CITIES:
        city_forms += (f"{city[:-1]}특례시",)
    return sido_forms, city_forms, _with_stems(ward, *_NEW_WARDS.get(sigungu, ()))


def current_postcode_prefix(sido: str, sigungu: str) -> str | None:
    """How today's postcodes start, for a district whose listed ones are out of date."""
    return _CURRENT_POSTCODES.get((sido, sigungu))


@cache
def locality_forms(name: str) -> tuple[str, ...]:
    """Spellings of an 읍, 면, 동 or 리: older mail drops the suffix."""
    # The directory tells apart a few 리 of one name by their Hanja, in brackets.
    return _with_stems(name.partition("(")[0])


@cache
def numbered_forms(name: str) -> tuple[str, ...]:
    """The administrative parts of a 동 or 리, which people write in its place: 역삼1동, 양수2리."""
    if len(name) < 2 or name[-1] not in "동리" or any(map(str.isdecimal, name)):
        return ()
    return tuple(f"{name[:-1]}{prefix}{number}{name[-1]}" for prefix in ("", "제") for number in range(1, 13))


def _sido_forms(sido: str) -> tuple[str, ...]:
    """A newer directory may have a name that is a later form of one of 2021."""
    forms = next(((old, *new) for old, new in _SIDO_FORMS.items() if sido in (old, *new)), ())
    return tuple(dict.fromkeys((sido, *forms)))


def _with_stems(*names: str) -> tuple[str, ...]:
    # A stem of one syllable (중 of 중구) would match almost anywhere.
    stems = [name[:-1] for name in names if len(name) > 2 and name[-1] in "시군구읍면동리"]
    return (*filter(None, names), *stems)
