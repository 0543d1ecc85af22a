"""Measures what a site's area and roster do: the places that pieces get, and the time that this takes."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from postnet.address.recipient.choice import Destination
from postnet.address.search.judge import Judge, answers_in
from postnet.address.site.area import Area, Region
from postnet.address.site.site import Site
from postnet.address.tagging.tagger import Tagger
from postnet.errors import SettingError
from postnet.evaluation.curves import binomial_interval, reliability
from postnet.evaluation.metrics import Pairs
from postnet.io.labels import Label
from postnet.pipeline.pages import ReadPage
from postnet.pipeline.rounds import Pipeline
from postnet.results import Layout, Record


class SiteUnderTest(Site):
    """A site that times its roster, and whose area can follow the piece.

    With `area_of_each` as `recipient`, a piece's area is the district of its label's postcode. As `sender`,
    it is the districts of all the addresses that are read on the piece without an area.
    """

    def __init__(
        self, area: Sequence[str], roster: str | Path | None, directory: str | None, area_of_each: str | None
    ) -> None:
        if area_of_each not in (None, "recipient", "sender") or (area and area_of_each):
            raise SettingError(
                "site.area_of_each must be recipient or sender, and stands in place of site.area"
            )
        start = time.process_time()
        super().__init__((), roster)
        self._start_up = time.process_time() - start
        self.area, self.area_of_each = Site(area, None, directory).area, area_of_each
        self._seconds = 0.0

    def with_its_row(self, destination: Destination, judge: Judge, tagger: Tagger) -> Destination:
        start = time.thread_time()
        destination = super().with_its_row(destination, judge, tagger)
        self._seconds += time.thread_time() - start
        return destination

    def processor_time(self, pieces: float) -> dict[str, float]:
        """Give what the roster added in this process, to its start and to each of so many pieces."""
        return {"start_up_s": round(self._start_up, 2), "ms_a_piece": round(1000 * self._seconds / pieces, 2)}

    def read_each(self, reader: Pipeline, labels: Sequence[Label], layout: Layout) -> Iterator[ReadPage]:
        """Read the pieces one by one, each with its own area."""
        directory = reader.judge.gazetteer.directory
        for label in labels:
            self.area = None
            if self.area_of_each == "recipient":
                region = Region.of(directory.districts_with_postcode(label.postcode or ""))
            else:
                records = reader.records_of([label.path], layout, 1)
                region = Region(frozenset(one for record in records for one in _districts_on(record)))
            self.area = Area([region], reader.judge) if region.districts else None
            for batch in reader.sheets_of([label.path], 1):
                yield from chain(*reader.read_sheets(batch, layout))


def measure_places(pairs: Pairs) -> dict[str, Any]:
    """Count the places, in all and by kind. Shares and the exact 95% interval are percentages.

    `right_share` is of the pieces that have a place, and `wrong_share` of those that got one. `reliability`
    has the mean confidence, the share that is right, and the count, in each band of the first rows.
    """
    verdicts = [_verdict(record, label) for record, label in pairs]
    counts = Counter(verdicts)
    kinds: dict[str, Counter[str]] = {}
    for verdict, (_, label) in zip(verdicts, pairs, strict=True):
        kinds.setdefault(label.kind, Counter())[verdict] += 1
    placed, due = counts["right"] + counts["wrong"], sum(bool(label.place) for _, label in pairs)
    low, high = binomial_interval(counts["wrong"], placed)
    shares = {"right_share": counts["right"] / max(1, due), "wrong_share": counts["wrong"] / max(1, placed)}
    firsts = [
        (row.confidence, row.place == label.place)
        for record, label in pairs
        if record.roster or record.reason_code == "unknown_addressee"
        for row in ([record.roster] if record.roster else record.roster_candidates[:1])
    ]
    bands = zip(*reliability(*zip(*firsts, strict=True)), strict=True) if firsts else ()
    return {
        **{verdict: counts[verdict] for verdict in ("right", "wrong", "missed", "none")},
        **{name: round(100 * share, 3) for name, share in (shares | {"low": low, "high": high}).items()},
        "reliability": [
            [round(float(claimed), 4), round(float(right), 4), int(count)] for claimed, right, count in bands
        ],
        "kinds": {kind: dict(own) for kind, own in sorted(kinds.items())},
    }


def _verdict(record: Record, label: Label) -> str:
    if record.roster:
        return "right" if record.roster.place == label.place else "wrong"
    return "missed" if label.place else "none"


def _districts_on(record: Record) -> list[tuple[str, str]]:
    addresses = [record.sender, *(one.address for one in answers_in(record))]
    return [(one.sido, one.sigungu or "") for one in addresses if one and one.sido]
