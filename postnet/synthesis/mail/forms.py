"""Lays out mail that is a table: parcel labels and forms."""

import random
from collections.abc import Callable
from functools import partial

from postnet.synthesis.mail.choices import Choices
from postnet.synthesis.mail.elements import Paper, Text, Tile, column, mark, row
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.mail.parties import Party, Stationery

Cell = Callable[[float], Tile]  # given its width
Row = list[tuple[Cell, float]]  # each with its share of the width

ECHO_SHARE = 0.25  # of labels, which repeat a part of the address right under it


def compose_form(
    choices: Choices, recipient: Party, sender: Party, forms: Stationery, extras: Extras, rng: random.Random
) -> Paper:
    """Lay out a label or a form as a table, with both parties set by `forms` among rows of `extras`."""
    width = rng.uniform(120, 190) if choices.handwritten else rng.uniform(85, 150)
    others: list[Cell] = [*[extras.particulars] * 4, extras.barcode, extras.barcode, extras.notice]
    others += [extras.large_code, extras.brand]
    others += [partial(extras.echo, recipient.correspondent)] * (0 if choices.fault else 2)
    region_code: Cell = partial(extras.region_code, recipient.correspondent)
    if rng.random() < 0.3:
        others += [
            partial(extras.advertising, with_address=True),
            partial(extras.footer, sender.correspondent),
        ]

    def filler() -> Row:
        return [(rng.choice(others), rng.uniform(1, 2.5)) for _ in range(rng.choice([1, 2, 2, 3]))]

    parties: Row = [(partial(forms.block, party), 3.0) for party in (recipient, sender)]
    parties = parties if choices.recipient_first else parties[::-1]
    if rng.random() < 0.2:
        rows, width = [parties], 1.35 * width
    else:
        rows = [[party, *filler()[:1]] if rng.random() < 0.25 else [party] for party in parties]
        rows[1:1] = [filler() for _ in range(rng.choice([0, 0, 0, 1, 2]))]
        if choices.kind == "label" and not choices.fault and rng.random() < ECHO_SHARE:
            after = 1 if choices.recipient_first else len(rows)
            rows.insert(after, [(partial(extras.echo, recipient.correspondent), 3.0)])
    above, below = rng.randint(0, 3), rng.randint(0, 4)
    if rng.random() < 0.15:  # a shop's own label, with little else
        above, below = rng.randint(0, 1), 0
    if choices.kind == "label" and rng.random() < 0.6:
        rows.insert(
            rng.choice([0, 0, len(rows)]), [*filler()[:1], (region_code, 1.0)][:: rng.choice([1, -1])]
        )
    rows = [*(filler() for _ in range(above)), *rows, *(filler() for _ in range(below))]
    table = partial(_table, rules=rng.choice(["border", "border", "rule", "dots", ""]), rng=rng)
    whole = table(rows, width)
    if choices.kind == "label" and rng.random() < 0.3:  # a column of codes and goods beside the addresses
        side: list[Row] = [[(rng.choice([region_code, *others]), 1.0)] for _ in range(rng.randint(2, 5))]
        beside = table(side, rng.uniform(0.4, 0.9) * width).fitted(width, whole.height)
        whole = row([beside, whole][:: rng.choice([1, 1, -1])], 0, 0)
    if rng.random() < 0.3:  # a stub to tear off, which may repeat either block in small type
        copies = [
            party._replace(type=party.type.scaled(rng.uniform(0.7, 1))) for party in (recipient, sender)
        ]
        stub: list[Row] = [[(partial(_copy, forms, party), 1.0)] for party in copies if rng.random() < 0.6]
        stub = [filler()[:1], *stub, filler()[:1]]
        if rng.random() < 0.6:
            whole = row([whole, table(stub, rng.uniform(45, 75))][:: rng.choice([1, 1, -1])], 3, 0)
        else:
            whole = column([whole, table(stub, width)], 3)
    if choices.kind == "label" and rng.random() < 0.4:
        whole = _slipped(whole, *(recipient.type.size * rng.uniform(-0.7, 0.7) for _ in "xy"))
    return Paper(whole.padded(rng.uniform(4, 8), rng.uniform(4, 8)), round(rng.triangular(200, 255, 255)))


def _copy(forms: Stationery, party: Party, width: float) -> Tile:
    return forms.block(party, width).renamed(party.role, f"{party.role}_copy")


def _slipped(whole: Tile, x: float, y: float) -> Tile:
    """Move the addresses beside their places on the blank."""
    moved = zip(whole.items, whole.at(x, y), strict=True)
    return whole._replace(
        items=tuple(new if isinstance(old, Text) and old.block else old for old, new in moved)
    )


def _table(rows: list[Row], width: float, rules: str, rng: random.Random) -> Tile:
    pad, level = rng.triangular(0.2, 4, 0.6), round(rng.triangular(0, 170, 0))
    built = []
    for cells in rows:
        widths = [width * share / sum(share for _, share in cells) for _, share in cells]
        inset = pad if rules == "border" else 1.5 + pad
        tiles = [
            make(own - 2 * inset).fitted(own - 2 * inset, 70).padded(inset, pad)
            for (make, _), own in zip(cells, widths, strict=True)
        ]
        height, down = max(tile.height for tile in tiles) * rng.triangular(1, 1.5, 1), rng.choice([0, 0.5])
        tiles = [
            tile.within(own, height, 0 if share == 3 else rng.choice([0, 0.5]), down)
            for tile, own, (_, share) in zip(tiles, widths, cells, strict=True)
        ]
        built.append(row([tile.on("border", level) if rules == "border" else tile for tile in tiles], 0))
        if rules in ("rule", "dots"):
            built.append(mark(rules, width, rng.uniform(0.15, 0.5), level))
    return column(built, 0)
