"""Bins that leave a pile in delivery order: a radix sort, with one pass of the machine for each digit."""

from collections import Counter
from collections.abc import Sequence

from postnet.errors import SettingError
from postnet.results import REJECT_BIN, Placement
from postnet.sorting.plans import Stop

LEAST_PASSES = 2


def sequence(stops: Sequence[Stop | None], bins: int) -> list[Placement]:
    """Each piece's place and bins, on a machine of which one bin takes the pieces without a stop.

    After a pass the bins are emptied from 1 upwards and fed again, each in the order that it filled.
    """
    if bins < 3:
        raise SettingError(f"sorting needs at least 3 bins, one of them for rejects, not {bins}")
    points, base = sorted(set(filter(None, stops))), bins - 1
    passes = LEAST_PASSES
    while base**passes < len(points):
        passes += 1
    walked: Counter[str] = Counter()
    placements = {}
    for rank, point in enumerate(points):
        walked[point.route] += 1
        digits = tuple(1 + rank // base**power % base for power in range(passes))
        placements[point] = Placement(route=point.route, sequence=walked[point.route], bins=digits)
    return [placements[stop] if stop else Placement(bins=(REJECT_BIN,) * passes) for stop in stops]
