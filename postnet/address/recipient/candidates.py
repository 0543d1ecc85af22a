"""Finds the blocks that hold an address, each with the lines that belong to it."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from postnet.address.matching.judge import Interpretation, Judge, answers_in
from postnet.address.recipient.geometry import bounds, direction, distances, level_boxes, places_of
from postnet.address.recipient.paragraphs import PARALLEL, find_paragraphs, reading_order
from postnet.address.recipient.signs import POSTCODE_LINE, signs_of
from postnet.address.recipient.text_lines import TextLine
from postnet.results import AddressRecord

MAX_CANDIDATES = 12  # a page with more is a list
MAX_PARAGRAPH = 12  # lines that are interpreted together
ROWS_BEFORE, ROWS_AFTER = 3, 5  # lines of a block around its address
BLOCK_GAP = 1.5  # line heights that end a block
SMALL_PRINT, HEADLINE = 0.62, 1.45  # the same: above an address, other type than this is not of its block
LONGEST_NAME = 12  # characters
NAME_REACH, POSTCODE_REACH, SIDE_REACH = 4.0, 11.0, 3.0  # line heights by which a part may stand apart

_NAME = re.compile(r"[가-힣][가-힣*][가-힣]( ?님)?($| [0-9(T])")
_LATIN_WORD = re.compile(r"[A-Za-z]{2}[A-Za-z .]")
_MAY_HOLD_ADDRESS = re.compile(r"(?s)[가-힣].*[가-힣].*[가-힣]|[A-Za-z]{4}.*[A-Za-z]{4}")


class Candidate(NamedTuple):
    lines: list[int]  # indices of the piece's lines, in reading order
    address: list[int]  # those of them that hold the address
    angle: float
    reading: Interpretation


def find_candidates(judge: Judge, lines: Sequence[TextLine]) -> list[Candidate]:
    """At most one more than `MAX_CANDIDATES`."""
    known: dict[tuple[int, ...], Interpretation] = {}

    def interpret(own: Sequence[int]) -> Interpretation:
        if tuple(own) not in known:
            known[tuple(own)] = judge.interpret([lines[index].choices for index in own], "")
        return known[tuple(own)]

    def addresses_in(own: list[int]) -> list[list[int]]:
        if not _MAY_HOLD_ADDRESS.search(" ".join(lines[index].text for index in own)):
            return []
        if len(own) > MAX_PARAGRAPH:
            cut = _widest_gap(own, range(3, len(own) - 2), places, lines)
            return addresses_in(own[:cut]) + addresses_in(own[cut:])
        record, held, _ = interpret(own)
        if not held:
            return []
        before, address, after = own[: held.start], own[held.start : held.stop], own[held.stop :]
        more = any(
            signs_of(lines[index].text).region or signs_of(lines[index].text).street
            for index in before + after
        )
        if record.reason_code == "several_addresses" or more:
            return [*others_in(before, record), address, *others_in(after, record)]
        return [address]

    def others_in(own: list[int], record: AddressRecord) -> list[list[int]]:
        """A lot that is written beside a road address of its district is the same place once more."""
        return [address for address in addresses_in(own) if not _repeats(interpret(address).record, record)]

    places = places_of(lines)
    blocks: list[Block] = []
    for paragraph in find_paragraphs(lines):
        if len(blocks) <= MAX_CANDIDATES:
            blocks += _blocks(paragraph, addresses_in(paragraph), places, lines)
    blocks = blocks[: MAX_CANDIDATES + 1]
    while (grown := _with_strays(blocks, places, lines)) != blocks:  # a postcode may stand under a stray name
        blocks = grown

    def without_borrowed_postcode(own: list[int], address: list[int]) -> list[int]:
        """A postcode on a line of its own, between two blocks, is of the address that has it."""
        if interpret(own).record.reason_code != "postcode_conflict":
            return own
        listed = {
            guess.postcode
            for _, other in blocks
            if other != address
            for guess in answers_in(interpret(other).record)[:1]
        }
        return [
            index
            for index in own
            if index in address or re.sub("[^0-9]", "", lines[index].text) not in listed
        ]

    blocks = [(without_borrowed_postcode(own, address), address) for own, address in blocks]
    return [Candidate(own, address, direction(places[address]), interpret(own)) for own, address in blocks]


Block = tuple[list[int], list[int]]  # its lines, and its address's


def _repeats(one: AddressRecord, other: AddressRecord) -> bool:
    if not (one.address and other.address):
        return False
    both_ways = bool(one.address.road) != bool(other.address.road)
    return both_ways and (one.address.sido, one.address.sigungu) == (
        other.address.sido,
        other.address.sigungu,
    )


def _blocks(
    paragraph: list[int], addresses: list[list[int]], places: np.ndarray, lines: Sequence[TextLine]
) -> Iterator[Block]:
    def is_named_above(address: list[int]) -> bool:
        first = paragraph.index(address[0])
        return first > 0 and bool(_NAME.match(lines[paragraph[first - 1]].text))

    # Where the first block starts with a name, so do the others.
    names_lead = bool(addresses) and is_named_above(addresses[0])
    cuts = []
    for upper, lower in pairwise(addresses):
        last = paragraph.index(lower[0]) - (names_lead and is_named_above(lower))
        first = paragraph.index(upper[-1]) + 1
        cuts.append(_widest_gap(paragraph, range(first, max(first, last) + 1), places, lines))
    for address, (start, end) in zip(addresses, pairwise([0, *cuts, len(paragraph)]), strict=False):
        yield _trimmed(paragraph[start:end], address, places, lines), address


def _widest_gap(own: list[int], cuts: range, places: np.ndarray, lines: Sequence[TextLine]) -> int:
    """The best of `cuts`, each of which is a position in `own`: the type changes there, or a gap opens."""
    boxes, heights = level_boxes(places[own], direction(places[own])), places[own, 3]

    def width(cut: int) -> float:
        above = signs_of(lines[own[cut - 1]].text)
        gap = (boxes[cut, 1] - boxes[cut - 1, 3]) / heights.mean() + abs(
            np.log(heights[cut] / heights[cut - 1])
        )
        return gap - 2 * (above.region and not above.street)  # an address that goes on

    return max(cuts, key=width)


def _trimmed(own: list[int], address: list[int], places: np.ndarray, lines: Sequence[TextLine]) -> list[int]:
    """Without the neighbours that are no part of an address block, such as slogans and goods."""
    first, last = own.index(address[0]), own.index(address[-1])
    boxes, unit = level_boxes(places[own], direction(places[address])), places[address, 3].mean()
    left, _, right, _ = bounds(boxes[first : last + 1])
    signs = [signs_of(lines[index].text) for index in own]
    kept, named = list(range(first, last + 1)), False
    romanised = not any(signs[place].hangul for place in kept)
    for steps in (range(last + 1, len(own))[:ROWS_AFTER], range(first - 1, -1, -1)[:ROWS_BEFORE]):
        ended, upwards = False, steps.step < 0
        for place in steps:
            sign, line = signs[place], lines[own[place]]
            is_name = bool(sign.honorific or sign.signature) and not named
            is_part = is_name or any((sign.detail, sign.telephone, sign.postcode, sign.to_cue, sign.from_cue))
            # A name ends a block, and so does a gap. Beyond it are only parts, and misread postcodes.
            far = np.ptp(boxes[[place, place - steps.step], 1]) > (1 + BLOCK_GAP) * unit
            ended |= far and (upwards or len(line.text) > LONGEST_NAME)
            wordy = sign.hangul > 0.5 or (romanised and bool(_LATIN_WORD.search(line.text)))
            fits = (
                wordy and not ended and SMALL_PRINT < line.place.height / unit < HEADLINE
                if upwards
                else not (ended and wordy)
            )
            in_column = left - SIDE_REACH * unit <= boxes[place, 0] <= right + SIDE_REACH * unit
            if POSTCODE_LINE.fullmatch(line.text) or (in_column and (is_part or fits)):
                kept.append(place)
            named |= is_name
            ended |= is_name or (upwards and bool(_NAME.match(line.text)))
    return [own[place] for place in sorted(kept)]


def _with_strays(blocks: list[Block], places: np.ndarray, lines: Sequence[TextLine]) -> list[Block]:
    """Give a postcode or a name that stands apart to the nearest block, if that lacks one."""
    taken = {index for own, _ in blocks for index in own}
    strays = [
        (index, kind)
        for index, line in enumerate(lines)
        if index not in taken
        and (
            kind := "postcode"
            if POSTCODE_LINE.fullmatch(line.text)
            else signs_of(line.text).honorific and "honorific"
        )
    ]
    if not (strays and blocks):
        return blocks
    blocks, offers = list(blocks), []
    for number, (own, address) in enumerate(blocks):
        angle = direction(places[address])
        boxes, unit = level_boxes(places, angle), places[address, 3].mean()
        block = bounds(boxes[own])
        apart = distances(boxes, block) / unit
        for index, kind in strays:
            aside = boxes[index, 2] < block[0] or (
                kind == "honorific" and boxes[index, 0] > block[2] + SIDE_REACH * unit
            )
            reach = (
                NAME_REACH if kind == "honorific" or boxes[index, 3] < block[1] or aside else POSTCODE_REACH
            )
            if (
                apart[index] <= reach
                and np.cos(places[index, 4] - angle) > PARALLEL
                and not (aside and kind == "honorific")
            ):
                offers.append((apart[index], index, number, kind))
    for _, index, number, kind in sorted(offers):
        own, address = blocks[number]
        if index not in taken and not any(getattr(signs_of(lines[one].text), kind) for one in own):
            more = [*own, index]
            blocks[number] = [more[place] for place in reading_order(places[more])], address
        taken.add(index)
    return blocks
