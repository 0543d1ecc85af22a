"""Runs the examples of docs/papers.md from the checkout's root, and draws that page's pictures."""

import re
from pathlib import Path
from types import SimpleNamespace

import torch
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

FOLDER = Path(__file__).parent
BLUE, RED, GREY = "#1565c0", "#d32f2f", "#888888"


def run_examples() -> SimpleNamespace:
    names: dict[str, object] = {}
    for code in re.findall(r"(?s)```python\n(.*?)```", FOLDER.with_suffix(".md").read_text("utf-8")):
        exec(code, names)
    return SimpleNamespace(**names)


def panels(rows: int, columns: int, width: float, height: float) -> list[Axes]:
    return list(Figure((width, height), layout="constrained").subplots(rows, columns, squeeze=False).flat)


def show(axes: Axes, image: torch.Tensor, title: str = "") -> None:
    grey = ~image * 255 if image.dtype == torch.bool else image
    axes.imshow(grey[0, 0].cpu(), "gray", vmin=0, vmax=255)
    axes.set(title=title, xticks=[], yticks=[])


def outline(axes: Axes, boxes: torch.Tensor, colour: object, margin: int = 0, width: float = 1.2) -> None:
    for x0, y0, x1, y1 in boxes.tolist():
        size = x1 - x0 + 2 * margin, y1 - y0 + 2 * margin
        corner = x0 - margin - 0.5, y0 - margin - 0.5
        axes.add_patch(Rectangle(corner, *size, fill=False, color=colour, linewidth=width, clip_on=False))


def save(axes: Axes, name: str) -> None:
    axes.figure.savefig(path := FOLDER / f"{name}.png", dpi=100)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def draw_binarization(found: SimpleNamespace) -> None:
    shown = zip(
        (found.crops, found.masks, *found.baselines), ("grey", "niblack", "otsu", "sauvola"), strict=True
    )
    for axes, (image, title) in zip(panels(2, 2, 9, 4.4), shown, strict=True):
        show(axes, image, title)
    save(axes, "binarization")


def draw_block(found: SimpleNamespace) -> None:
    (axes,) = panels(1, 1, 9, 5)
    show(axes, found.images)
    for cluster, (x, y) in enumerate(found.text.centres[0].tolist()):
        colour = colormaps["tab10"](cluster)
        outline(axes, found.text.boxes[found.text.cluster == cluster], colour)
        axes.text(
            x,
            y,
            cluster,
            color="white",
            ha="center",
            va="center",
            bbox={"boxstyle": "circle", "color": colour},
        )
    outline(axes, found.blocks, "black", margin=12, width=2)
    save(axes, "block")


def draw_words(found: SimpleNamespace) -> None:
    (axes,) = panels(1, 1, 5, 2.6)
    show(axes, found.block)
    outline(axes, found.lines.boxes, GREY, margin=2, width=0.6)
    outline(axes, found.words.boxes[~found.words.is_symbol], BLUE)
    outline(axes, found.words.boxes[found.words.is_symbol], RED)
    axes.set_axis_off()
    save(axes, "words")


def draw_confidence(found: SimpleNamespace) -> None:
    curves, fits = panels(1, 2, 9, 3)
    curves.plot(torch.linspace(0, 1, 101), found.histograms.confidence.cpu().T, color=BLUE, alpha=0.3)
    curves.set(title="histograms, one line a class", xlabel="the MLP's output", ylabel="confidence")
    own, correct = found.fits[found.test].cpu(), found.correct[found.test].cpu()
    for wanted, colour, label in ((correct, BLUE, "true class"), (~correct, RED, "other candidates")):
        fits.hist(own[wanted], 40, density=True, color=colour, alpha=0.6, label=label)
    fits.set(title="subspaces", xlabel="closeness", yticks=[])
    fits.legend()
    save(fits, "confidence")


def draw_virtual_id(found: SimpleNamespace) -> None:
    titles = ["the piece", *(f"stored {i}: {one:.0f}" for i, one in enumerate(found.similarities.tolist()))]
    colours = ["black", *(BLUE if index in found.kept else GREY for index in range(len(found.stored)))]
    for axes, boxes, title, colour in zip(
        panels(1, 4, 9, 1.4), (found.again, *found.stored), titles, colours, strict=True
    ):
        outline(axes, boxes - boxes[:, :2].amin(0).repeat(2), colour)
        axes.set(title=title, xlim=(-20, 620), ylim=(230, -20), aspect=1, xticks=[], yticks=[])
    save(axes, "virtual-id")


if __name__ == "__main__":
    results = run_examples()
    for draw in (draw_binarization, draw_block, draw_words, draw_confidence, draw_virtual_id):
        draw(results)
