"""Answers a typed address at once where it is a listed building, written in the official form.

Most rows of a list are. For them the search would weigh rivals that cannot win, at ten times the cost.
"""

import re
from functools import cached_property

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Number
from postnet.address.parsing.cues import SENDER_CUE, SIGNATURE
from postnet.address.parsing.names import Gazetteer
from postnet.address.parsing.postcodes import stale_prefix
from postnet.address.search.other_forms import verified_address
from postnet.io.text import normalize
from postnet.results import AddressRecord

CONFIDENCE = 0.9999  # the most that the search gives

_PLAIN = re.compile(
    r"(?:(?P<before>[0-9]{5}) )?(?P<region>[가-힣]+(?: [가-힣]+[시군구]){0,2}) (?:(?P<town>[가-힣]+[읍면]) )?"
    r"(?P<road>[가-힣][가-힣0-9]*[로길]) (?P<main>[1-9][0-9]{0,3})(?:-(?P<sub>[1-9][0-9]{0,3}))?"
    r"(?P<rest>(?:, | ?\(| [1-9][0-9]{0,3}[층호]\b).*)?(?:\n(?P<after>[0-9]{5}))?"
)
_NEEDS_A_SEARCH = re.compile(
    r"[로길] ?[0-9]|[0-9]{5}|[0-9]{3}-[0-9]{3}\b|[0-9] [0-9] [0-9]"
    r"|[가-힣][0-9]{0,2}[동리가] ?산? ?[0-9]+(?![0-9]| ?[가호층동])|사서함"
)


class PlainAddresses:
    def __init__(self, gazetteer: Gazetteer) -> None:
        self._gazetteer = gazetteer

    def answer(self, text: str, source: str) -> tuple[AddressRecord, str] | None:
        """Return the record that the search would give for `text`, and what follows its number.

        It returns None where the search must be asked. `source` goes into the record as it is.
        """
        written = _PLAIN.fullmatch("\n".join(map(normalize, text.splitlines()))) if len(text) < 200 else None
        district = written and self._districts.get(written["region"])
        if not (written and district and district.has_road(road := written["road"])):
            return None
        rest, number = written["rest"] or "", Number(int(written["main"]), int(written["sub"] or 0))
        zones = district.zones_of(road, number)
        if (
            len(zones) != 1
            or written["town"] not in (None, zones[0].eupmyeon)
            or {written["before"], written["after"]} - {None, zones[0].postcode}
            or stale_prefix(district, zones)
            or _NEEDS_A_SEARCH.search(rest)
            or SENDER_CUE.search(rest)
            or SIGNATURE.search(rest)
        ):
            return None
        address = verified_address(district, zones, zones[0].postcode, road=road, number=str(number))
        record = AddressRecord(
            source=source,
            status="accepted",
            depth="building",
            confidence=CONFIDENCE,
            postcode=zones[0].postcode,
            address=address,
        )
        return record, rest

    @cached_property
    def _districts(self) -> dict[str, District | None]:
        """Map each way to write a district's full name to it, or to None where two share one."""
        districts: dict[str, District | None] = {}
        for district, names in self._gazetteer.names_of.items():
            for sido in names.regions[0]:
                written = f"{sido} {district.sigungu}".strip()
                districts[written] = None if written in districts else district
        return districts
