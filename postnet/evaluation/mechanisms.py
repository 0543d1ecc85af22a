"""Measures what each mechanism earns, by reading the same mail with pipelines that each lack one."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

from torch import Tensor

from postnet.errors import SettingError
from postnet.evaluation.metrics import outcome
from postnet.evaluation.rules import RULES, suspended
from postnet.io.labels import Label
from postnet.pipeline.composition import MECHANISMS, Recipe, compose
from postnet.pipeline.pages import Sighting
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.stages import Round
from postnet.results import Layout
from postnet.runtime.stopwatch import Stopwatch

NAMES = (*MECHANISMS, *RULES)
WHOLE = "nothing"  # the row of the pipeline that lacks none
COUNTS = ("right", "coarse", "wrong", "review", "changed")
# The mechanisms that cannot change what each round reads, and so share its reading. Any other reads again.
_AFTER_READING = {"first_round", "barcodes", "mirror"}
_OUTSIDE_ROUND = {"block": _AFTER_READING | {"triage"}, "page": _AFTER_READING | {"halves", "second_round"}}


def recipes_without(recipe: Recipe, names: object) -> dict[str, Recipe]:
    """Give the recipe without each of the named mechanisms in turn. `names` is a list, one name, or `all`."""
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names] * bool(names)
    wanted = list(map(str, NAMES if listed == ["all"] else listed))
    if unknown := [name for name in wanted if name not in NAMES]:
        raise SettingError(f"without takes {', '.join(NAMES)}, not {unknown[0]!r}")
    return {name: recipe if name in RULES else replace(recipe, without=frozenset([name])) for name in wanted}


class SharedSightings:
    """Lets pipelines whose rounds read alike read each image once, and keeps count of the time so saved."""

    def __init__(self) -> None:
        self.saved = 0.0  # processor seconds
        self._seen: dict[tuple[Hashable, int], tuple[Sighting, float, Tensor]] = {}

    def given_to(self, pipeline: Pipeline) -> Pipeline:
        """Return the pipeline with rounds that ask here before they read."""
        rounds = tuple(
            replace(one, look=partial(self._look, one, pipeline.recipe), transcribe=list)
            for one in pipeline.stages.rounds
        )
        return replace(pipeline, stages=pipeline.stages._replace(rounds=rounds))

    def forget(self) -> None:
        """Let go of a batch's images."""
        self._seen.clear()

    def _look(
        self, round_: Round[Any], recipe: Recipe, images: list[Tensor], layout: Layout, watch: Stopwatch
    ) -> list[Sighting]:
        way = round_.name, recipe.without - _OUTSIDE_ROUND[round_.name]
        self.saved += sum(self._seen[key][1] for one in images if (key := (way, id(one))) in self._seen)
        if new := [one for one in images if (way, id(one)) not in self._seen]:
            start = process_time()
            sightings = round_.transcribe(round_.look(new, layout, watch))
            each = (process_time() - start) / len(new)
            for image, sighting in zip(new, sightings, strict=True):
                self._seen[way, id(image)] = sighting, each, image  # which keeps its id from being reused
        return [self._seen[way, id(one)][0] for one in images]


def measure_mechanisms(
    pipeline: Pipeline, recipes: dict[str, Recipe], labels: Sequence[Label], layout: Layout, batch_size: int
) -> dict[str, dict[str, float]]:
    """Read labelled images of one page each, with a pipeline's own stages and with those of each recipe.

    All share its judge, which should have read this mail already, or the first would pay for unpacking the
    directory. They take turns on each batch, so that a busy moment slows them all.

    Returns:
        A row for each, with its pieces by outcome, how many have `changed` their outcome from the whole
        pipeline's, and `piece_ms`: processor milliseconds a piece, without decoding.
    """
    shared, recipes = SharedSightings(), {WHOLE: pipeline.recipe, **recipes}
    stages = {recipe: compose(recipe, pipeline.device) for recipe in set(recipes.values())}
    pipelines = {
        name: shared.given_to(replace(pipeline, stages=stages[recipe], recipe=recipe))
        for name, recipe in recipes.items()
    }
    outcomes: dict[str, list[str]] = {name: [] for name in pipelines}
    seconds, turns = dict.fromkeys(pipelines, 0.0), deque(pipelines)
    for sheets in pipeline.sheets_of([label.path for label in labels], batch_size):
        for name in turns:
            start = process_time() + shared.saved
            with suspended(name):
                read = pipelines[name].read_sheets(sheets, layout)
            seconds[name] += process_time() + shared.saved - start
            own = labels[len(outcomes[name]) :]
            outcomes[name] += [outcome(page.record, label) for (page,), label in zip(read, own, strict=False)]
        shared.forget()
        turns.rotate()
    rows = {}
    for name, own_outcomes in outcomes.items():
        counts = Counter(own_outcomes)
        counts["changed"] = sum(
            one != whole for one, whole in zip(own_outcomes, outcomes[WHOLE], strict=True)
        )
        rows[name] = {kind: counts[kind] for kind in COUNTS} | {
            "piece_ms": round(1000 * seconds[name] / len(labels), 1)
        }
    return rows


def as_table(rows: dict[str, dict[str, float]]) -> str:
    """Lay the rows out as a Markdown table that also reads well in a terminal."""
    titles = [*map(str.capitalize, COUNTS), "ms a piece"]
    width = max(map(len, ["Without", *rows]))

    def line(name: str, cells: Sequence[object]) -> str:
        padded = (f"{cell!s:>{len(title)}}" for cell, title in zip(cells, titles, strict=True))
        return f"| {name:<{width}} | {' | '.join(padded)} |\n"

    rule = line("-" * width, ["-" * (len(title) - 1) + ":" for title in titles])
    return (
        line("Without", titles) + rule + "".join(line(name, list(row.values())) for name, row in rows.items())
    )
