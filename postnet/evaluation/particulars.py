"""Scores the person and the unit that records name."""

from collections import Counter
from collections.abc import Iterable, Sequence

from postnet.io.labels import UNIT, Label
from postnet.results import Record


def is_same_part(given: str | None, true: str | None) -> bool:
    """Tell whether a name or a part of a unit is the true one.

    Case, spaces and leading zeros do not count.
    """
    one, other = (
        "".join((text or "").split()).casefold().replace("·", "*").lstrip("0") for text in (given, true)
    )
    return one == other


def particular_figures(pairs: Iterable[tuple[Record, Label]]) -> dict[str, float]:
    """Give percentages of the pieces whose label has a person, or a unit. A unit must be whole."""
    counts: Counter[str] = Counter()
    for record, label in pairs:
        for name, parts, given in (("person", ["person"], record.addressee), ("unit", UNIT, record.unit)):
            true = [label.particulars.get(part) for part in parts]
            if any(true):
                counts.update(
                    [name, f"{name}_{_verdict([getattr(given, part, None) for part in parts], true)}"]
                )
    return {
        f"{name}_{verdict}": 100 * counts[f"{name}_{verdict}"] / counts[name]
        for name in ("person", "unit")
        for verdict in ("right", "wrong")
        if counts[name]
    }


def _verdict(given: Sequence[str | None], true: Sequence[str | None]) -> str:
    differing = [one for one, other in zip(given, true, strict=True) if not is_same_part(one, other)]
    return "wrong" if any(differing) else "missing" if differing else "right"
