"""The report's plots, as SVG data URIs."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from postnet.evaluation.characters import Scorer
from postnet.evaluation.curves import error_reject, reliability
from postnet.reports.pages import data_uri

Judged = tuple[np.ndarray, np.ndarray]  # confidences, and whether each answer was right
_STYLES = {
    "mlp": ("C0", "--"),
    "mlp_calibrated": ("C0", "-"),
    "subspace": ("C1", "--"),
    "subspace_calibrated": ("C1", "-"),
    "paper preset": ("C7", "-"),
}
_NON_CHARACTERS = {
    "zeroed": "zeroed features",
    "miscuts": "mis-cuts",
    "barcodes": "barcodes",
    "stamps": "stamps",
}


def piece_plots(readers: dict[str, Judged], pieces: int) -> dict[str, str]:
    """Plot each reader's answers and first guesses, out of so many `pieces`, as data URIs by title."""
    readers = {name: judged for name, judged in readers.items() if len(judged[0])}
    if not readers:
        return {}
    axes = _axes("Read rate against error rate", "wrong, % of answers", "answered, % of pieces")
    for name, (confidences, right) in readers.items():
        curve = error_reject(confidences, right)
        answered = 100 - curve.rejected
        _draw(
            axes, name, 100 * curve.wrong / answered, answered * len(right) / pieces, marker=".", markersize=2
        )
    axes.set_xscale("symlog", linthresh=0.1)
    axes.set_xticks([0, 0.1, 0.5, 2, 10], ["0", "0.1", "0.5", "2", "10"])
    axes.set(xlim=(-0.005, 20), ylim=(0, 101))
    return dict([_finished(axes), _reliability("Reliability of addresses", readers)])


def character_plots(scorers: dict[str, Scorer]) -> dict[str, str]:
    """Plot each scorer's errors and confidences, as data URIs by title."""
    axes = _axes("Error against rejection", "characters rejected, %", "wrong, %")
    for name, (confidences, right, _) in scorers.items():
        curve = error_reject(confidences, right)
        _draw(axes, name, curve.rejected, curve.wrong)
    axes.set(xlim=(0, 20), ylim=(0, None))
    plots = [
        _finished(axes),
        _reliability("Reliability of characters", {n: s[:2] for n, s in scorers.items()}),
    ]
    for kind, title in _NON_CHARACTERS.items():
        axes = _axes(f"Rejection of {title}", "characters rejected, %", "non-characters rejected, %")
        for name, (confidences, _, others) in scorers.items():
            thresholds = np.unique(np.quantile(confidences, np.linspace(0, 0.3, 150), method="lower"))[
                :, None
            ]
            _draw(
                axes,
                name,
                100 * (confidences < thresholds).mean(1),
                100 * (others[kind] < thresholds).mean(1),
            )
        axes.set(xlim=(0, 20), ylim=(0, 101))
        plots.append(_finished(axes))
    return dict(plots)


def _reliability(title: str, judged: dict[str, Judged]) -> tuple[str, str]:
    axes = _axes(title, "confidence", "share right")
    axes.set(xscale="logit", yscale="logit", xlim=(0.03, 0.99995), ylim=(0.03, 0.99995))
    axes.plot([0.03, 0.99995], [0.03, 0.99995], color="black", linewidth=0.6)
    for name, (confidences, right) in judged.items():
        claimed, observed, counts = reliability(confidences, right)
        shown = counts >= 5
        _draw(
            axes,
            name,
            claimed[shown].clip(0.04, 0.9999),
            observed[shown].clip(0.04, 0.9999),
            marker="o",
            markersize=3,
        )
    ticks = [0.1, 0.5, 0.9, 0.99, 0.999, 0.9999]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_yticks(ticks, [*map(str, ticks[:-1]), "≥0.9999"])
    axes.minorticks_off()
    return _finished(axes)


def _axes(title: str, x: str, y: str) -> Axes:
    axes = Figure(figsize=(4.6, 3.6), layout="constrained").subplots()
    axes.set(title=title, xlabel=x, ylabel=y)
    axes.grid(alpha=0.25)
    return axes


def _draw(axes: Axes, name: str, x: np.ndarray, y: np.ndarray, marker: str = "", markersize: int = 0) -> None:
    colour, line = _STYLES.get(name, ("C2", "-"))
    axes.plot(x, y, line, color=colour, label=name.replace("_", ", "), marker=marker, markersize=markersize)


def _finished(axes: Axes) -> tuple[str, str]:
    axes.legend(fontsize="small")
    svg = io.BytesIO()
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(svg, format="svg")
    return axes.get_title(), data_uri(svg.getvalue(), "image/svg+xml")
