"""Writes a hypothesis out as an answer, to the depth that the directory verifies."""

from dataclasses import replace

from postnet.address.directory.buildings import Directory
from postnet.address.directory.regions import current_postcode_prefix
from postnet.address.matching.decision import contradicting_postcode
from postnet.address.matching.hypothesis import Hypothesis, Kind
from postnet.results import Address, Alternative, Depth

DEPTHS: dict[Kind, Depth] = {
    Kind.BUILDING: "building",
    Kind.IN_RANGE: "road",
    Kind.UNLISTED_BUILDING: "road",
    Kind.NO_NUMBER: "road",
    Kind.LOT: "locality",
}


def answer_of(hypothesis: Hypothesis, confidence: float, detail: str | None) -> Alternative:
    _, eupmyeon, dong, ri = (_common(names) for names in zip(*hypothesis.zones, strict=True))
    marker, number = (
        (hypothesis.number.marker, str(hypothesis.number.number)) if hypothesis.number else ("", None)
    )
    address = Address(
        sido=hypothesis.district.sido,
        sigungu=hypothesis.district.sigungu or None,
        eupmyeon=eupmyeon,
        dong=dong,
        ri=ri,
        road=hypothesis.road,
        number=number if hypothesis.road else None,
        lot=None if hypothesis.road else f"{marker} {number}".strip(),
        underground=marker == "지하",
        detail=detail,
    )
    # Building depth vouches for the postcode, which cannot be done where the listed ones are stale.
    stale = current_postcode_prefix(hypothesis.district.sido, hypothesis.district.sigungu)
    depth = "road" if stale and hypothesis.road else DEPTHS[hypothesis.kind]
    if hypothesis.on_lot:
        depth, address = (
            "building",
            replace(address, road=hypothesis.on_lot.road, number=str(hypothesis.on_lot.number)),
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
        _, eupmyeon, dong, ri = map(_common, zip(*zones, strict=True))
        sigungu = districts[0].sigungu or None
        address = Address(sido=districts[0].sido, sigungu=sigungu, eupmyeon=eupmyeon, dong=dong, ri=ri)
    halved = [replace(answer, confidence=round(answer.confidence / 2, 4)) for answer in answers]
    return [
        *halved[:1],
        Alternative(depth="postcode", confidence=0.5, postcode=postcode, address=address),
        *halved[1:],
    ]


def _common(names: tuple[str, ...]) -> str | None:
    return names[0] or None if len(set(names)) == 1 else None
