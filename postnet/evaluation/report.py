"""Gathers an evaluation's results into one HTML page."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from postnet.evaluation.characters import Scorer
from postnet.evaluation.metrics import Pairs, block_outcome, character_errors, judged_guesses, outcome
from postnet.evaluation.plots import character_plots, piece_plots
from postnet.io.labels import Label
from postnet.pipeline.methods import Methods
from postnet.reports.overlay import draw_boxes
from postnet.reports.pages import picture_uri, write_page
from postnet.results import Record

EVALUATED, PAPER = "evaluated", "paper preset"
MAX_FAILURES = 12


@dataclass(frozen=True)
class Evaluation:
    """All that the report shows."""

    origin: str
    methods: Methods
    pairs: dict[str, Pairs]  # by reader
    figures: dict[str, dict[str, float]]  # by reader
    error_rates: dict[str, dict[str, float]]
    kinds: dict[str, dict[str, float]]
    stages: dict[str, Any]
    scorers: dict[str, Scorer]
    classes: int
    bundled_font_only: bool


class _Failure(NamedTuple):
    record: Record
    label: Label
    outcome: str
    block: str | None
    picture: str | None


def write_report(evaluation: Evaluation, path: Path) -> None:
    """Write the report as one offline HTML page."""
    pairs = evaluation.pairs[EVALUATED]
    guesses = {name: judged_guesses(one) for name, one in evaluation.pairs.items()}
    write_page(
        "evaluation.html",
        path,
        pieces=len(pairs),
        origin=evaluation.origin,
        bundled_font_only=evaluation.bundled_font_only,
        methods=asdict(evaluation.methods),
        readers=evaluation.figures,
        has_blocks="located" in evaluation.figures[EVALUATED],
        error_rates=evaluation.error_rates,
        kinds=evaluation.kinds,
        stages=evaluation.stages,
        classes=evaluation.classes,
        stage_rows=list(_stage_rows(evaluation)),
        plots={
            "pieces": piece_plots(guesses, len(pairs)),
            "characters": character_plots(evaluation.scorers) if evaluation.scorers else {},
        },
        failures=_worst(pairs),
    )


class _StageRow(NamedTuple):
    stage: str
    data: str
    paper: float | None  # the paper's method on that data
    ours: float | None
    reported: str  # by the paper
    described: float | None = None  # its method on data made to its own description


def _stage_rows(evaluation: Evaluation) -> Iterator[_StageRow]:
    stages, ours = evaluation.stages, evaluation.figures[EVALUATED]

    def described(stage: str, figure: str) -> float | None:
        return stages.get("as_described", {}).get(stage, {}).get(figure)

    if kinds := stages.get("binarization"):
        paper, default = (mean(row[method] for row in kinds.values()) for method in ("paper", "default"))
        yield _StageRow("Binarization, F-measure", "the kinds of page below", paper, default, "speed only")
    located = stages.get("paper_block", {}).get("located"), ours.get("located")
    yield _StageRow(
        "Block located", "these pieces", *located, "96.00 in print", described("block", "located")
    )
    if (by_hand := described("hand_block", "located")) is not None:
        yield _StageRow("Block located, handwritten", "–", None, None, "91.09", by_hand)
    if words := stages.get("words"):
        for kind, reported in (("lines", "100"), ("gaps", "99.97"), ("words", "99.92"), ("symbols", "98.77")):
            data = f"{words['default'][f'true_{kind}']:,} synthesised {kind}"
            found = words["paper"][kind], words["default"][kind]
            yield _StageRow(f"{kind.capitalize()} found", data, *found, reported, described("words", kind))
    if characters := stages.get("characters"):
        data = (
            f"{len(evaluation.scorers['mlp'].right):,} synthesised characters, {evaluation.classes} classes"
        )
        for name, title, reported in (("mlp", "MLP", "98.83"), ("subspace", "Subspaces", "97.20")):
            yield _StageRow(
                f"{title} right", data, characters[name]["right"], None, f"{reported}, 125 classes"
            )
    if pile := stages.get("two_pass"):
        data = f"{pile['known']:,} pieces; the paper's among 7, postnet's among {pile['stored']:,}"
        for title, shown, key, own, reported in (
            ("Recognised again", data, "paper_top_1", pile["matched"], "55"),
            ("In the kept set", "the same", "paper_in_kept", None, "99"),
            ("Candidates kept, of 7", "the same", "paper_kept", None, "3.78"),
        ):
            yield _StageRow(title, shown, pile.get(key), own, reported, described("virtual_id", key))
        yield _StageRow(
            "False matches", f"the same, and {pile['new']:,} new pieces", None, pile["false_matches"], "–"
        )


def _worst(pairs: Pairs) -> list[_Failure]:
    """List misroutes, then what was not answered in full or not located, by the characters misread."""
    failed = [
        (record, label)
        for record, label in pairs
        if outcome(record, label) in ("wrong", "error")
        or (label.lines and outcome(record, label) == "review")
        or block_outcome(record, label) not in (None, "located")
    ]
    failed.sort(key=lambda pair: (outcome(*pair) != "wrong", -character_errors(*pair)[0]))
    return [
        _Failure(record, label, outcome(record, label), block_outcome(record, label), _picture(record, label))
        for record, label in failed[:MAX_FAILURES]
    ]


def _picture(record: Record, label: Label) -> str | None:
    if record.status == "error":
        return None
    return picture_uri(draw_boxes(label.image()[0].numpy(), record, label.block))
