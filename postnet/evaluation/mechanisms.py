"""Measures what each mechanism earns, by reading the same mail with pipelines that each lack one."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from time import process_time

from postnet.evaluation.metrics import outcome
from postnet.io.labels import Label
from postnet.pipeline.composition import MECHANISMS, Recipe, compose
from postnet.pipeline.rounds import Pipeline
from postnet.results import Layout

WHOLE = "nothing"  # the row of the pipeline that lacks none
COUNTS = ("right", "coarse", "wrong", "review", "changed")


def recipes_without(recipe: Recipe, names: object) -> dict[str, Recipe]:
    """Give the recipe without each of the named mechanisms in turn. `names` is a list, one name, or `all`."""
    listed = names if isinstance(names, Iterable) and not isinstance(names, str) else [names] * bool(names)
    return {
        name: replace(recipe, without=frozenset([name]))
        for name in map(str, MECHANISMS if listed == ["all"] else listed)
    }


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
    pipelines = {
        name: replace(pipeline, stages=compose(recipe, pipeline.device), recipe=recipe)
        for name, recipe in {WHOLE: pipeline.recipe, **recipes}.items()
    }
    outcomes: dict[str, list[str]] = {name: [] for name in pipelines}
    seconds, turns = dict.fromkeys(pipelines, 0.0), deque(pipelines)
    for number, sheets in enumerate(pipeline.sheets_of([label.path for label in labels], batch_size)):
        for name in turns:
            if number == 0:  # kernels are packed when they are first used
                pipelines[name].read_sheets(sheets, layout)
            start = process_time()
            read = pipelines[name].read_sheets(sheets, layout)
            seconds[name] += process_time() - start
            own = labels[len(outcomes[name]) :]
            outcomes[name] += [outcome(page.record, label) for (page,), label in zip(read, own, strict=False)]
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
