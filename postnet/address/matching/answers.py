"""Writes a hypothesis out as an answer, to the depth that the directory verifies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Zone
from postnet.address.matching.decision import contradicting_postcode
from postnet.address.matching.hypothesis import Hypothesis, Kind
from postnet.address.matching.other_forms import common_name, with_other_forms
from postnet.address.matching.postcodes import stale_prefix
from postnet.results import Address, Alternative, Depth

DEPTHS: dict[Kind, Depth] = {
    Kind.BUILDING: "building",
    Kind.IN_RANGE: "road",
    Kind.UNLISTED_BUILDING: "road",
    Kind.NO_NUMBER: "road",
    Kind.LOT: "locality",
    Kind.PLACE: "locality",
}


def answer_of(hypothesis: Hypothesis, confidence: float, detail: str | None) -> Alternative:
    marker, number = (
        (hypothesis.number.marker, str(hypothesis.number.number)) if hypothesis.number else ("", None)
    )
    address = address_in(
        hypothesis.district,
        hypothesis.zones,
        road=hypothesis.road,
        number=number if hypothesis.road else None,
        lot=None if hypothesis.road or not number else f"{marker} {number}".strip(),
        underground=marker == "지하",
        detail=detail,
    )
    # Building depth vouches for the postcode, which cannot be done where the listed ones are stale.
    stale = stale_prefix(hypothesis.district, hypothesis.zones)
    depth = "road" if stale and hypothesis.road else DEPTHS[hypothesis.kind]
    if hypothesis.on_lot:
        depth, address = (
            "building",
            replace(address, road=hypothesis.on_lot.road, number=str(hypothesis.on_lot.number)),
        )
    return Alternative(
        depth=depth,
        confidence=round(confidence, 4),
        postcode=hypothesis.postcode,
        address=with_other_forms(address, hypothesis.zones, hypothesis.postcode),
    )


def address_in(district: District, zones: Sequence[Zone], **parts: Any) -> Address:
    """With the names that all of the `zones` share."""
    _, eupmyeon, dong, ri = map(common_name, zip(*zones, strict=True))
    return Address(
        sido=district.sido, sigungu=district.sigungu or None, eupmyeon=eupmyeon, dong=dong, ri=ri, **parts
    )


def with_written_postcode(
    answers: list[Alternative], best: Hypothesis, directory: Directory
) -> list[Alternative]:
    """Add where the postcode points. Nothing says which of the two is meant, so each gets half."""
    postcode = contradicting_postcode(best, directory) or ""
    districts, address = directory.districts_with_postcode(postcode), Address()
    if len(districts) == 1:
        zones = [zone for zone in districts[0].zones if zone.postcode == postcode]
        address = address_in(districts[0], zones)
    halved = [replace(answer, confidence=round(answer.confidence / 2, 4)) for answer in answers]
    return [
        *halved[:1],
        Alternative(depth="postcode", confidence=0.5, postcode=postcode, address=address),
        *halved[1:],
    ]
