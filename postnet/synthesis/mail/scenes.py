"""Places a piece before a scanner or a phone, among other papers, and says where each line then lies."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from postnet.synthesis.mail.choices import TABULAR, Choices
from postnet.synthesis.mail.elements import Paper, Rect, Text, Tile, Type, column, row
from postnet.synthesis.mail.extras import Extras

MAX_SCENE_PIXELS = 3_500_000
SMALL_TEXT = (7.5, 19.0, 11.0)  # px of the recipient's syllables at a counter: least, most and commonest
LEAST_TEXT = 15  # px of the recipient's syllables, as far as MAX_SCENE_PIXELS allows
SORTER_SCALE = 200 / 25.4  # px a millimetre


class Layer(NamedTuple):
    """One paper, and where it lies in the image."""

    paper: Paper
    to_image: np.ndarray  # a homography from mm to px

    def project(self, points: np.ndarray) -> np.ndarray:
        """Map `(N, 2)` points from millimetres on the paper to pixels in the image."""
        moved = np.column_stack([points, np.ones(len(points))]) @ self.to_image.T
        return moved[:, :2] / moved[:, 2:]

    @property
    def outline(self) -> np.ndarray:
        """Give the paper's `(4, 2)` corners in the image."""
        return self.project(corners_of((0, 0, self.paper.content.width, self.paper.content.height)))


class Scene(NamedTuple):
    """The papers that one image shows. Its `size` is the width and the height in pixels."""

    size: tuple[int, int]
    layers: list[Layer]  # from the bottom up; the last is the piece
    by_phone: bool
    rotation: int  # degrees clockwise that make the piece upright
    from_afar: bool = False  # whether the piece is a small part of a phone's sharpened picture


class SeenLine(NamedTuple):
    """A line of text, as far as the image shows it."""

    item: Text
    corners: np.ndarray  # (4, 2) px, clockwise from the top left as it reads
    shown: tuple[float, float]  # the shares of its length at which the part that shows starts and ends

    @property
    def whole(self) -> bool:
        """Whether all of the line shows."""
        return self.shown == (0, 1)


def stage(paper: Paper, choices: Choices, text: Type, extras: Extras, rng: random.Random) -> Scene:
    """Place a paper before the scanner or the phone that `choices` names.

    `text` is the recipient's type, which the resolution must keep legible. `extras` fill the papers around
    it.
    """
    by_phone = choices.capture == "photo" or (choices.capture == "thermal" and rng.random() < 0.4)
    if choices.capture == "counter":
        return _at_a_counter(paper, text, extras, rng)
    width, height, _ = paper.content
    quarter = rng.choice([90, 180, 270]) if rng.random() < 0.2 else 0
    tilt = (
        rng.gauss(0, 6 if by_phone else 1.0)
        if rng.random() < 0.88
        else rng.uniform(-1, 1) * (15 + 30 * by_phone)
    )
    flat = corners_of((0, 0, width, height))
    corners = _rotated(flat, quarter + tilt)
    if by_phone:
        reach = rng.triangular(0, 0.07, 0.02) * min(width, height)
        corners += [[rng.gauss(0, reach), rng.gauss(0, reach)] for _ in range(4)]
    extent = np.ptp(corners, axis=0)
    if by_phone:
        field = extent * rng.triangular(1.02, 1.8, 1.15)
        field = np.maximum(field, field[::-1] * rng.choice([0.56, 0.75, 0.75, 1]))
        spare = np.array([rng.triangular(), rng.triangular()])
    elif rng.random() < 0.75:  # cropped to the piece, or nearly
        field = extent if abs(tilt) > 2.5 else np.array([height, width] if quarter % 180 else [width, height])
        field, spare = field + rng.choice([0, 0, rng.uniform(0, 12)]), np.array([0.5, 0.5])
    else:
        field = np.maximum(extent, [297, 210] if extent[0] > extent[1] and extent[0] > 210 else [210, 297])
        spare = np.array([rng.choice([0, 0, 1, rng.random()]) for _ in range(2)])
    scale = rng.uniform(1200, 2100) / field.max() if by_phone else rng.choice([5.9, 7.9, 7.9, 7.9, 11.8])
    scale = min(max(scale, LEAST_TEXT / text.size), math.sqrt(MAX_SCENE_PIXELS / field.prod()))
    corners = (corners - corners.min(0) + spare * (field - extent)) * scale
    piece = Layer(paper, _homography(flat, corners))
    beneath = list(_surroundings(piece, choices, extras, rng)) if by_phone else []
    columns, rows = (field * scale).round().astype(int).tolist()
    return Scene((columns, rows), [*beneath, piece], by_phone, -quarter % 360)


def _at_a_counter(paper: Paper, text: Type, extras: Extras, rng: random.Random) -> Scene:
    """Put a parcel on a scale, with its label small and near the bottom of an upright photo."""
    width, height, _ = paper.content
    quarter, flat = rng.choice([90, 270]) * (rng.random() < 0.2), corners_of((0, 0, width, height))
    corners = _rotated(flat, quarter + rng.triangular(-12, 12))
    corners += [[rng.gauss(0, 0.012 * height), rng.gauss(0, 0.012 * height)] for _ in range(4)]
    extent = np.ptp(corners, axis=0)
    scale = min(rng.triangular(*SMALL_TEXT) / text.size, 1150 / extent.max())
    field = extent * [rng.triangular(0.98, 1.7, 1.1), 1]
    field[1] = max(extent[1] * 1.2, rng.uniform(900, 1500) / scale)
    offset = (field - extent) * [rng.triangular(), rng.triangular(0.55, 1.02, 0.95)]
    piece = Layer(paper, _homography(flat, (corners - corners.min(0) + offset) * scale))
    behind = Paper(extras.counter(field[0], field[1], offset[1]), rng.randint(70, 210))
    layers = [Layer(behind, np.diag([scale, scale, 1])), piece]
    if rng.random() < 0.12:  # an older label shows from under it
        older = _stray(Paper(extras.old_label(width, height), rng.randint(200, 250)))
        x, y = width * rng.uniform(0.3, 0.7), height * rng.uniform(0.2, 0.8)
        layers.insert(1, _beside(piece, older, x, y, rng.gauss(0, 4)))
    columns, rows = (field * scale).round().astype(int).tolist()
    return Scene((columns, rows), layers, True, -quarter % 360, True)


def in_a_sorter(paper: Paper, skew: float) -> Scene:
    """Feed a paper past a sorter's 200 dpi camera, which it fills, turned by `skew` degrees clockwise."""
    box = 0, 0, paper.content.width, paper.content.height
    flat, corners = corners_of(box), corners_of(box, tilt=skew) * SORTER_SCALE
    columns, rows = (flat[2] * SORTER_SCALE).round().astype(int).tolist()
    return Scene((columns, rows), [Layer(paper, _homography(flat, corners))], False, 0)


def side_by_side(papers: list[Paper], rng: random.Random) -> Paper:
    """Lay pieces on one desk, and return it as one paper."""
    tiles = [paper.content.on("fill", paper.level) for paper in papers]
    both = (column if rng.random() < 0.7 else row)(tiles, rng.uniform(2, 25), rng.random())
    return Paper(both.padded(4, 4), rng.randint(50, 190))


def seen_lines(scene: Scene, drawn: list[list[tuple[Text, np.ndarray]]]) -> list[SeenLine]:
    """Return the lines that the image shows, in its pixels.

    `drawn` has each layer's lines, with their `(4, 2)` corners in millimetres on its paper.
    """
    lines, along = [], np.linspace(0, 1, 7)[:, None]
    for depth, (layer, own) in enumerate(zip(scene.layers, drawn, strict=True)):
        covers = [above.outline for above in scene.layers[depth + 1 :]]
        for item, on_paper in own:
            corners = layer.project(on_paper)
            points = (corners[0] + corners[3]) / 2 + along * (corners[1] - corners[0])
            shown = ((points >= 0) & (points <= scene.size)).all(1)
            for cover in covers:
                shown &= ~_inside(points, cover)
            if shown.any():
                first, *_, last = along[shown, 0].repeat(2).tolist()
                lines.append(
                    SeenLine(item, corners, (first, last) if shown.all() else (first, min(last, 0.99)))
                )
    return lines


def planned_lines(scene: Scene) -> list[SeenLine]:
    """Return the lines that the image would show, from the layout's boxes and without drawing."""
    texts = ([item for item in layer.paper.content.items if isinstance(item, Text)] for layer in scene.layers)
    return seen_lines(
        scene, [[(item, corners_of(item.box, item.turn, item.tilt)) for item in own] for own in texts]
    )


def corners_of(box: Rect, turn: int = 0, tilt: float = 0.0) -> np.ndarray:
    """Return a box's `(4, 2)` corners, clockwise from the top left as it reads.

    It reads at `turn` degrees clockwise, and is then tilted by `tilt` degrees about its centre.
    """
    x0, y0, x1, y1 = box
    corners, first = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]], turn // 90
    level = np.array(corners[first:] + corners[:first], float)
    return _rotated(level - level.mean(0), tilt) + level.mean(0) if tilt else level


def _surroundings(piece: Layer, choices: Choices, extras: Extras, rng: random.Random) -> Iterator[Layer]:
    """Yield the carton under a label, and other papers on the desk."""
    width, height, _ = piece.paper.content
    if choices.kind in TABULAR and rng.random() < 0.6:
        carton = Paper(Tile(width * rng.uniform(1.2, 2), height * rng.uniform(1.2, 2)), rng.randint(90, 200))
        yield _beside(piece, carton, width / 2, height / 2, rng.gauss(0, 3))
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        span = rng.uniform(60, 150)
        prose = extras.message(Type.printed(rng, 8, 14), span)
        tiles = [extras.particulars(span), prose, extras.advertising(span, rng.random() < 0.35)]
        rng.shuffle(tiles)
        content = column(tiles, 6).padded(8, 8)
        angle, distance = rng.uniform(0, math.tau), rng.uniform(0.6, 0.95)
        x, y = width * (0.5 + distance * math.cos(angle)), height * (0.5 + distance * math.sin(angle))
        other = _stray(Paper(content, rng.randint(190, 255)))
        yield _beside(piece, other, x, y, rng.choice([rng.gauss(0, 12), rng.uniform(0, 360)]))


def _beside(piece: Layer, paper: Paper, x: float, y: float, degrees: float) -> Layer:
    """Lay another paper with its centre at that place on the piece."""
    flat = corners_of((0, 0, paper.content.width, paper.content.height))
    on_desk = _rotated(flat - flat[2] / 2, degrees) + np.array([x, y])
    return Layer(paper, piece.to_image @ _homography(flat, on_desk))


def _stray(paper: Paper) -> Paper:
    items = (item._replace(role="stray") if isinstance(item, Text) else item for item in paper.content.items)
    return paper._replace(content=paper.content._replace(items=tuple(items)))


def _rotated(points: np.ndarray, degrees: float) -> np.ndarray:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return points @ np.array([[cos, sin], [-sin, cos]])


def _inside(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    sides, offsets = np.roll(outline, -1, 0) - outline, points[:, None] - outline
    return (sides[:, 0] * offsets[..., 1] - sides[:, 1] * offsets[..., 0] >= 0).all(1)


def _homography(points: np.ndarray, images: np.ndarray) -> np.ndarray:
    equations = [
        row
        for (x, y), (u, v) in zip(points, images, strict=True)
        for row in ([x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y])
    ]
    return np.append(np.linalg.solve(equations, images.flatten()), 1).reshape(3, 3)
