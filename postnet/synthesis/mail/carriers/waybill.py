"""Builds a carrier's label as it is made: a printed blank, and the consignment's text printed over it.

Places are percentages of the label from its top left. Sizes are multiples of the address's type.
"""

import random
from collections.abc import Sequence

import numpy as np

from postnet.address.tagging.fields import ADDRESS
from postnet.synthesis.mail.elements import Mark, Paper, Rect, Text, Tile, Type, apart, line, wrapped
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.mail.parties import Party, spoilt
from postnet.synthesis.text import matter
from postnet.synthesis.text.correspondents import Correspondent
from postnet.synthesis.text.marked import Marked, joined
from postnet.synthesis.text.people import telephone
from postnet.synthesis.text.vocabulary import any_of

WIDTH = 120.0  # mm
DRIFT = 1.6  # percent by which each version of a form moves its rules


class Waybill:
    """A label in the making. A form's function calls `shape` first, and then prints on it."""

    def __init__(self, recipient: Party, sender: Party, extras: Extras, rng: random.Random) -> None:
        self.to, self.sender, self.extras, self.rng = (
            recipient.correspondent,
            sender.correspondent,
            extras,
            rng,
        )
        self.type, self._fault = recipient.type, recipient.fault
        self._blank: list[Text | Mark] = []
        self._overprint: list[Text | Mark] = []
        self._blank_type = Type.printed(rng, 8, 8)._replace(level=rng.randint(20, 165), bold=False)
        self._leading, self._keeps_name = rng.triangular(0.04, 0.5, 0.18), rng.random() < 0.3
        self._wraps_anywhere, self._height = rng.random() < 0.75, WIDTH
        self._drifts = [[0, *(25 * step + rng.gauss(0, DRIFT) for step in (1, 2, 3)), 100] for _ in "xy"]

    def shape(self, aspect: float, text_share: float) -> None:
        """Set its width over its height, and the address's height in percent of its width."""
        self._height = WIDTH / aspect * self.rng.uniform(0.95, 1.08)
        size, stretch = WIDTH * text_share / 100 * self.rng.uniform(0.92, 1.25), self.rng.uniform(0.72, 1.05)
        self.type = self.type._replace(size=size, stretch=stretch, level=self.rng.randint(0, 70), bold=False)

    def paper(self) -> Paper:
        """Finish the label. The overprint slips by up to a row, and what leaves the label is cut off."""
        rng, size = self.rng, self.type.size
        for _ in range(rng.randint(0, 7)):  # each version of a form has small print of its own
            text = rng.choice(
                [
                    matter.particular(rng),
                    self.extras.motto(),
                    f"{self.extras.carrier()} {telephone(rng, False).text}",
                ]
            )
            extra = line(text, "other", self._blank_type._replace(size=size * rng.triangular(0.6, 2, 0.6)))
            x, y = rng.uniform(0, WIDTH - extra.width), rng.uniform(0, self._height - extra.height)
            others = (
                item.box
                for item in (*self._blank, *self._overprint)
                if isinstance(item, Text) or item.kind == "barcode"
            )
            if all(apart((x, y, x + extra.width, y + extra.height), box) > 0.5 for box in others):
                self._blank += extra.at(x, y)
        slip = [size * rng.triangular(-1, 1, 0) * rng.choice([0.2, 0.5, 1.1]) for _ in "xy"]
        moved = Tile(0, 0, tuple(self._overprint)).at(*slip)
        whole = (
            item.between(0, WIDTH) if isinstance(item, Text) and not item.turn else item for item in moved
        )
        kept = (item for item in whole if item and 0 < (item.box[1] + item.box[3]) / 2 < self._height)
        return Paper(Tile(WIDTH, self._height, (*self._blank, *kept)), rng.randint(215, 255))

    def rules(self, *boxes: Rect) -> None:
        """Print a border round each box on the blank."""
        self._blank += (Mark(self._box(box), "border", self._blank_type.level) for box in boxes)

    def tint(self, box: Rect) -> None:
        """Shade a box on the blank."""
        self._blank.append(Mark(self._box(box), "fill", self.rng.randint(175, 235)))

    def caption(self, text: str, x: float, y: float, size: float = 0.7, role: str = "other") -> None:
        """Put a line of small print on the blank."""
        kind = self._blank_type._replace(size=size * self.type.size)
        x0, y0, x1, _ = self._box((x, y, 99, y))
        self._blank += line(text, role, kind).fitted(x1 - x0, WIDTH).at(x0, y0)

    def captions(self, box: Rect, count: int, words: str = "label_words") -> None:
        """Put some of the words that name a form's fields on the blank, each in a row of its own."""
        x0, y0, x1, y1 = box
        for row in range(count):
            x, y = self.rng.uniform(x0, x1), y0 + (y1 - y0) * row / count
            self.caption(any_of(words, self.rng), x, y, self.rng.uniform(0.55, 0.8))

    def cue(self, rows: Sequence[str], box: Rect, role: str, tab: bool = True) -> None:
        """Spread a cue's rows over a box, white on a tab or in the blank's ink. A string runs downwards."""
        rng, (x0, y0, x1, y1) = self.rng, self._box(box)
        kind = self._blank_type._replace(size=self.type.size * rng.uniform(0.7, 1.0))
        if tab:
            self._blank.append(Mark((x0, y0, x1, y1), "fill", rng.choice([20, 70, 110, 150, 195])))
            kind = kind._replace(level=250)
        pitch = min((y1 - y0) / len(rows), kind.size * rng.uniform(1.1, 3))
        top, role = (y0 + y1 - pitch * len(rows)) / 2, f"{role}_cue"
        if isinstance(rows, str) and pitch < 1.9 * kind.size:  # close enough to be one line
            kind = kind._replace(size=min(kind.size, pitch / 1.1))
            box = (x0 + x1 - kind.size) / 2, top, (x0 + x1 + kind.size) / 2, top + pitch * len(rows)
            self._blank.append(Text(box, rows, role, kind, 90, "stacked"))
            return
        for place, text in enumerate(rows):
            one = line(text, role, kind).fitted(x1 - x0, pitch)
            self._blank += one.at((x0 + x1 - one.width) / 2, top + pitch * (place + 0.5) - one.height / 2)

    def text(
        self, text: Marked | str, x: float, y: float, right: float, size: float, role: str = "other"
    ) -> None:
        """Overprint one line, squeezed to end by `right`."""
        x0, y0, x1, _ = self._box((x, y, right, y))
        kind = self.type._replace(size=size * self.type.size, bold=size > 1.3 and self.rng.random() < 0.7)
        squeeze = min(1.0, max(0.65, (x1 - x0) / max(0.1, kind.width_of(text))))
        if text:
            kind = kind._replace(stretch=kind.stretch * squeeze)
            self._overprint += line(text, role, kind).fitted(x1 - x0, WIDTH).at(x0, y0)

    def party(self, role: str, x: float, y: float, right: float) -> "Column":
        """Start a block of the recipient or the sender, or with `_copy` a further one."""
        return Column(self, role, x, y, right)

    def code(self, x: float, y: float, right: float, size: float) -> None:
        """Print an invented sorting code."""
        self.text(matter.sorting_code(self.rng), x, y, right, size, "routing")

    def barcode(self, box: Rect, text: str = "") -> None:
        """Print a barcode that holds `text`."""
        self._overprint.append(Mark(self._box(box), "barcode", self.type.level, text=text))

    def goods(self, x: float, y: float, right: float, rows: int) -> None:
        """Print at most `rows` rows, of goods and of instructions in turn."""
        for row in range(self.rng.randint(1, rows)):
            text = self.extras.consignment() if row % 2 == 0 else any_of("instructions", self.rng)
            self.text(text, x, y + 130 * row * self.type.size / self._height, right, 0.95)

    def set_rows(self, column: "Column", text: Marked, size: float, bold: bool, most: int) -> float:
        """Print wrapped text in a column, and give the percentage at which it ends."""
        x0, y, x1, _ = self._box((column.x, column.y, column.right, column.y))
        kind, start = self.type._replace(size=size * self.type.size, bold=bold), y
        is_lost = column.role.startswith("recipient") and bool(self._fault)
        if is_lost and self._keeps_name and not any(field in text.fields for field in ADDRESS):
            is_lost = text.text[:1].isdecimal() or len(text) > 24
        for part, glued in wrapped(text, kind, x1 - x0, self._wraps_anywhere)[:most]:
            one = line(part, column.role, kind, glued=glued).grouped(column.block)
            self._overprint += (
                spoilt(one, self._fault, column.block) if is_lost and self._fault else one
            ).at(x0, y)
            y += kind.size * (1 + self._leading)
        return column.y + 100 * (y - start) / self._height

    def _box(self, box: Rect) -> Rect:
        x0, x1 = np.interp(box[::2], range(0, 101, 25), self._drifts[0]) * WIDTH / 100
        y0, y1 = np.interp(box[1::2], range(0, 101, 25), self._drifts[1]) * self._height / 100
        return x0, y0, x1, y1


class Column:
    """The rows of one block, which follow each other without a gap."""

    def __init__(self, waybill: Waybill, role: str, x: float, y: float, right: float) -> None:
        self.role, self.x, self.y, self.right = role, x, y, right
        self.block, self._waybill = waybill.rng.getrandbits(30) + 1, waybill

    def add(self, text: Marked, size: float = 1.0, bold: bool = False, most: int = 4) -> "Column":
        """Go on with some text, in at `most` so many rows."""
        if text.strip():
            self.y = self._waybill.set_rows(self, text.strip(), size, bold, most)
        return self

    def beside(self, text: Marked, x: float, size: float = 1.0) -> "Column":
        """Print further right in the next row, without going on to another."""
        aside = Column(self._waybill, self.role, x, self.y, 100)
        aside.block = self.block
        aside.add(text, size, most=1)
        return self

    def contact(self, one: Correspondent, size: float = 1.0) -> "Column":
        """Add a row with the name and one or two telephone numbers."""
        rng = self._waybill.rng
        name = one.who.shortest
        if one.who.person and one.who.organisation and rng.random() < 0.5:
            name = joined([one.who.organisation, one.who.person])
        if rng.random() < 0.3 and len(name) < 12:
            return self.beside(one.telephone, (self.x + self.right) / 2 + 4, size).add(name, size, most=1)
        numbers = [one.telephone] * rng.choice([1, 1, 2])
        return self.add(joined([name, *numbers], rng.choice([" ", " ", " / ", "/"])), size, most=1)
