"""Writes a hypothesis out as an answer, to the depth that the directory verifies."""

from dataclasses import replace

from postnet.address.directory.buildings import Directory
from postnet.address.parsing.postcodes import stale_prefix
from postnet.address.search.decision import contradicting_postcode
from postnet.address.search.hypothesis import Hypothesis, Kind
from postnet.address.search.other_forms import verified_address
from postnet.results import Address, Alternative, Depth

DEPTHS: dict[Kind, Depth] = {
    Kind.BUILDING: "building",
    Kind.IN_RANGE: "road",
    Kind.UNLISTED_BUILDING: "road",
    Kind.NO_NUMBER: "road",
    Kind.UNLISTED_ROAD: "locality",
    Kind.LOT: "locality",
    Kind.PLACE: "locality",
}


def answer_of(hypothesis: Hypothesis, confidence: float) -> Alternative:
    """Write a hypothesis as an address with its postcode and depth, and with that `confidence`."""
    marker, number = (
        (hypothesis.number.marker, str(hypothesis.number.number)) if hypothesis.number else ("", None)
    )
    road, lot = hypothesis.road, None if hypothesis.road or not number else f"{marker} {number}".strip()
    # Building depth vouches for the postcode, which cannot be done where the listed ones are stale.
    depth = DEPTHS[hypothesis.kind]
    if depth == "building" and stale_prefix(hypothesis.district, hypothesis.zones):
        depth = "road"
    if hypothesis.on_lot:
        depth, road, number = "building", hypothesis.on_lot.road, str(hypothesis.on_lot.number)
    address = verified_address(
        hypothesis.district,
        hypothesis.zones,
        hypothesis.postcode,
        road=road,
        number=number if road else None,
        lot=lot,
        underground=marker == "지하",
    )
    return Alternative(
        depth=depth, confidence=round(confidence, 4), postcode=hypothesis.postcode, address=address
    )


def with_written_postcode(
    answers: list[Alternative], best: Hypothesis, directory: Directory
) -> list[Alternative]:
    """Add where the postcode points. Nothing says which of the two is meant, so each gets half."""
    postcode = contradicting_postcode(best, directory) or ""
    districts, address = directory.districts_with_postcode(postcode), Address()
    if len(districts) == 1:
        zones = [zone for zone in districts[0].zones if zone.postcode == postcode]
        address = verified_address(districts[0], zones, postcode)
    halved = [replace(answer, confidence=round(answer.confidence / 2, 4)) for answer in answers]
    return [
        *halved[:1],
        Alternative(depth="postcode", confidence=0.5, postcode=postcode, address=address),
        *halved[1:],
    ]
