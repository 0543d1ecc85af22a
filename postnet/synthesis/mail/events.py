"""Changes a piece as its journey would: it is marked as returned, or gets a sticker with a new address."""

import random

from postnet.address.tagging.fields import ADDRESS, Field
from postnet.synthesis.mail.elements import Mark, Paper, Rect, Text, Tile, Type, column, line, row, square
from postnet.synthesis.text import matter
from postnet.synthesis.text.marked import marked
from postnet.synthesis.text.vocabulary import any_of, words_of


def returned(paper: Paper, rng: random.Random) -> Paper:
    """Add a stamp, a sticker or a few words in pen that send the piece back."""
    width, height, items = paper.content
    mark = _return_mark(rng).fitted(0.45 * width, 0.5 * height)
    taken = [item.box for item in items if isinstance(item, Text)]
    x, y = _clear_place(mark, paper.content, taken, rng.choice([1, 12, 12, 12]), rng)
    if mark.items and isinstance(mark.items[0], Mark) and mark.items[0].kind == "fill":
        return _stuck_on(paper, mark, x, y)
    return paper._replace(content=paper.content._replace(items=(*items, *mark.at(x, y))))


def forwarded(paper: Paper, address: Tile, rng: random.Random) -> Paper:
    """Add a sticker that holds the new `address`. What shows of the old one is nobody's any more."""
    width, height, items = paper.content
    old = [item.box for item in items if isinstance(item, Text) and item.role == "recipient"]
    kind, strikes = Type.printed(rng, 8, 14), rng.random() < 0.3
    heading = any_of("forwarding", rng) + rng.choice(["", "", ":", f" ({any_of('forwarding', rng)})"])
    rows = [line(heading, "recipient_cue", kind), address]
    if rng.random() < 0.4:
        rows.append(line(rng.choice([matter.date(rng), "우체국", matter.particular(rng)]), "other", kind))
    sticker = column(rows, rng.uniform(1, 4)).padded(rng.uniform(2, 8), rng.uniform(2, 6))
    sticker = sticker.on("fill", rng.randint(205, 255)).fitted(0.6 * width, 0.5 * height)
    if old and rng.random() < 0.5:
        x = min(box[0] for box in old) - rng.triangular(-8, 12, 5)
        y = min(box[1] for box in old) - rng.triangular(-10, 14, 6)
        x, y = max(0, min(x, width - sticker.width)), max(0, min(y, height - sticker.height))
    else:
        x, y = _clear_place(
            sticker, paper.content, [one.box for one in items if isinstance(one, Text)], 20, rng
        )

    def outdated(item: Text | Mark) -> Text | Mark:
        if isinstance(item, Mark) or not item.role.startswith("recipient"):
            return item
        return item._replace(role="former", struck=strikes and any(field in item.fields for field in ADDRESS))

    before = paper._replace(content=paper.content._replace(items=tuple(map(outdated, items))))
    return _stuck_on(before, sticker.tilted(rng.gauss(0, 1.5)), x, y)


def _return_mark(rng: random.Random) -> Tile:
    heading, reason = (
        marked(any_of(name, rng), Field.RETURN_MARK) for name in ("return_headings", "return_reasons")
    )
    if rng.random() < 0.25:
        pen = Type(
            rng.getrandbits(30), rng.uniform(5, 13), rng.randint(0, 110), 1.0, True, rng.random() < 0.3
        )
        texts = rng.choice([[heading], [reason], [reason, heading], [reason + " " + heading]])
        return column([line(text, "return", pen) for text in texts], 2).tilted(rng.gauss(0, 9))
    large, small = Type.printed(rng, 13, 34)._replace(level=rng.randint(30, 140)), Type.printed(rng, 8, 13)
    small, kind = small._replace(level=large.level), rng.random()
    rows = [line(reason if kind < 0.2 else heading, "return", large)]
    if kind > 0.6:  # a list to tick
        reasons = [marked(one, Field.RETURN_MARK) for one in rng.sample(words_of("return_reasons")[:20], 6)]
        ticks = [
            row([square("border", small.size, small.level), line(one, "return", small)], 1) for one in reasons
        ]
        across = rng.randint(1, 3)
        rows += [row(ticks[first : first + across], 3) for first in range(0, rng.randint(3, 6), across)]
    elif kind > 0.35:
        rows.append(line(rng.choice(["", "사유: "]) + reason, "return", small))
    if rng.random() < 0.5:
        rows.append(line(matter.date(rng) + rng.choice(["", " 집배원 (인)", " 우체국"]), "other", small))
    stamp = column(rows, rng.uniform(1, 3), rng.choice([0, 0.5])).padded(rng.uniform(1.5, 5), 2)
    stamp = stamp.on("border", large.level) if rng.random() < 0.8 else stamp
    return (stamp.on("fill", rng.randint(215, 255)) if rng.random() < 0.25 else stamp).tilted(rng.gauss(0, 7))


def _clear_place(
    tile: Tile, paper: Tile, taken: list[Rect], tries: int, rng: random.Random
) -> tuple[float, float]:
    """Try a few places, and return the one where the tile covers least writing."""

    def covered(place: tuple[float, float]) -> float:
        x, y = place
        return sum(
            max(0, min(x1, x + tile.width) - max(x0, x)) * max(0, min(y1, y + tile.height) - max(y0, y))
            for x0, y0, x1, y1 in taken
        )

    room = paper.width - tile.width, paper.height - tile.height
    return min(
        ((room[0] * rng.uniform(0.05, 0.95), room[1] * rng.uniform(0.1, 0.92)) for _ in range(tries)),
        key=covered,
    )


def _stuck_on(paper: Paper, sticker: Tile, x: float, y: float) -> Paper:
    """Put a sticker on the paper. The lines under it keep only what shows beside it."""
    items: list[Text | Mark] = []
    for item in paper.content.items:
        x0, y0, x1, y1 = item.box
        if (
            isinstance(item, Text)
            and y < (y0 + y1) / 2 < y + sticker.height
            and x0 < x + sticker.width
            and x < x1
        ):
            items += filter(None, (item.between(x0, x), item.between(x + sticker.width, x1)))
        else:
            items.append(item)
    return paper._replace(content=paper.content._replace(items=(*items, *sticker.at(x, y))))
