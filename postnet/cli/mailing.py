"""What makes a checked list ready to mail: each address in one cell, what changed, and the duplicates."""

import re
from functools import cache
from hashlib import blake2b
from typing import NamedTuple

from postnet.address.directory.places import bundled_places
from postnet.address.directory.regions import locality_forms, office_forms, plain_name, sido_forms
from postnet.io.text import normalize
from postnet.results import Address, AddressRecord, Unit

_BRACKETS = re.compile(r" ?\(([^()]*)\)")
_POSTCODE = re.compile(r"(?<![0-9-])[0-9]{5}(?![0-9-])")
_NO_PART = re.compile(r"\(?우\)|우편번호|대한민국|[0-9]{5}|[ ,()\[\]]")
_A_FLAT = re.compile(r"[0-9]+ ?[동층호]|[0-9]-[0-9]|^.동$")
_AN_ESTATE = re.compile(r"[^ ,0-9]*(아파트|빌라|빌딩|타워|오피스텔|맨션|APT)(?![가-힣])")
_FLAT_PARTS = re.compile(r"제? ?([0-9]+|[A-Z](?= ?동|-)) ?(?:(동|-)|호)?|[^\W0-9]+")  # 101-203 is 101동 203호


class _Names(NamedTuple):
    """Today's, or the directory's where today's are not known."""

    region: tuple[str, ...]  # the 시도, the 시군구's words, and an 읍 or 면
    dong: str
    ri: str


class _Detail(NamedTuple):
    flat: str = ""
    localities: tuple[str, ...] = ()  # from the note in brackets
    notes: tuple[str, ...] = ()  # the rest of that, such as the estate's name


class Mailable:
    """An address as the Road Name Address Act has it written."""

    def __init__(self, address: Address) -> None:
        self._address, self._names, self._detail = address, _names_of(address), _detail_of(address)
        self._has_locality = bool(self._names.dong or address.eupmyeon)  # or else the written one is kept

    def __str__(self) -> str:
        """Write it as in `서울특별시 강남구 언주로30길 56, 101동 1203호 (도곡동, 타워팰리스)`."""
        address, (region, dong, ri), (flat, localities, notes) = self._address, self._names, self._detail
        if address.road:
            street = address.road, "지하" * address.underground, address.number
            text = " ".join(filter(None, (*region, *street))) + f", {flat}" * bool(flat)
            notes = tuple(filter(None, (*([dong] if self._has_locality else localities), *notes)))
        else:
            text = " ".join(filter(None, (*region, dong, ri, address.lot, flat)))
        return f"{text} ({', '.join(notes)})" if notes else text

    def differs_from(self, written: str) -> bool:
        """Tell whether a name or the number changed. Short forms, spacing and omissions are no change."""
        address, names = self._address, self._names
        if address.road:
            words = [address.road, "지하" * address.underground, address.number or ""]
        else:
            words = [address.lot or address.detail or ""]
        text, street = normalize(written), "".join(words).replace(" ", "")
        before, rest = _split_at(text, street) if street else (text.removesuffix(address.detail or ""), "")
        return (
            before is None
            or bool(re.match("[0-9]|-0*[1-9]", rest))
            or not _spells(before, names)
            or (self._has_locality and not {*names.region, *names[1:]}.issuperset(self._detail.localities))
        )

    def delivery_point(self, record: AddressRecord) -> int | None:
        """Hash the building and the flat. What cannot be told to be the same gets another digest."""
        address = self._address
        if not (address.number or address.lot):
            return None
        region, dong, ri = self._names
        place = (
            (address.road, "지하" * address.underground, address.number)
            if address.road
            else (ri, address.lot)
        )
        key = "\0".join(filter(None, (*region, dong, *place, *_flat_of(self._detail, record.unit))))
        return int.from_bytes(blake2b(key.encode(errors="replace"), digest_size=11).digest())


def postcode_differs(record: AddressRecord, in_its_column: str) -> bool:
    """Tell whether the record's postcode is not the written one, as also where none was written."""
    written = [in_its_column] if in_its_column else _POSTCODE.findall(normalize(record.source))
    return record.postcode not in written if record.postcode else bool(written)


def _names_of(address: Address) -> _Names:
    today = address.current_eupmyeon, address.current_dong, address.current_ri
    town, dong, ri = today if any(today) else (address.eupmyeon, address.dong, address.ri)
    district = address.current_sigungu or address.sigungu or ""
    region = address.current_sido or address.sido, *district.split(), town
    return _Names(tuple(filter(None, region)), dong or "", plain_name(ri or ""))


def _detail_of(address: Address) -> _Detail:
    """Split off the note: the first bracket that names a locality, or a last one that names no flat."""
    if "(" not in (detail := address.detail or ""):
        return _Detail(detail)
    for bracket in _BRACKETS.finditer(detail):
        known = _localities(address.sido or "", address.sigungu or "")
        items = list(filter(None, map(str.strip, re.split("(?<![0-9]),|,(?![0-9])", bracket[1]))))
        localities = tuple(item for item in items if item in known)
        if localities or (bracket.end() == len(detail) and not _A_FLAT.search(bracket[1])):
            flat = f"{detail[: bracket.start()]}{detail[bracket.end() :]}".strip(" ,")
            return _Detail(flat, localities, tuple(item for item in items if item not in known))
    return _Detail(detail)


def _flat_of(detail: _Detail, unit: Unit | None) -> list[str]:
    """List the flat's parts, however they are written, and without the estate's name."""
    if not (flat := " ".join([detail.flat, *filter(_A_FLAT.search, detail.notes)]).upper()):
        return []
    found = _FLAT_PARTS.finditer(_AN_ESTATE.sub("", flat))
    parts = [part[1] + "동" * bool(part[2]) if part[1] else part[0] for part in found]
    if unit and unit.room and (block := f"{unit.building}동") in parts and "상가" not in flat:
        numbers = {part for part in parts if part[0].isdecimal()}
        return [block, unit.room] if numbers <= {block, unit.floor, unit.room} else parts
    return parts


@cache
def _localities(sido: str, sigungu: str) -> frozenset[str]:
    """Collect every name that a district's 동, 읍, 면 and 리 have had."""
    places = bundled_places().of((sido, sigungu))
    pairs = *places.localities, *((alias.town, alias.ri) for alias in places.aliases)
    names = {name for pair in pairs for name in pair if name}
    return frozenset(form for name in names for form in office_forms(plain_name(name)))


def _spells(text: str, names: _Names) -> bool:
    """Tell whether a text is some of the names in their order, whole or short, and nothing else."""
    if text == "".join(names.region):  # as in most rows
        return True
    rests = {_NO_PART.sub("", text)}
    for name in filter(None, (*names.region, names.dong, names.ri)):
        rests |= {rest.removeprefix(form) for rest in rests for form in _forms(name)}
        if "" in rests:
            break
    return "" in rests


@cache
def _forms(name: str) -> tuple[str, ...]:
    return *sido_forms(name), *locality_forms(name)


def _split_at(text: str, street: str) -> tuple[str | None, str]:
    """Return what stands before the street, without spaces, and the rest of the word in which it ends."""
    squeezed = text.replace(" ", "")
    if (start := squeezed.find(street)) < 0:
        return None, ""
    left = start + len(street)
    for word in text.split():
        if left <= len(word):
            break
        left -= len(word)
    return squeezed[:start], word[left:]
