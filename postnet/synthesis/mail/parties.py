"""Sets the recipient's or the sender's block: its lines, its cue, and whatever makes it unreadable."""

import random
from typing import NamedTuple

from postnet.address.matching.cues import HONORIFIC
from postnet.synthesis import matter
from postnet.synthesis.destinations import Destination
from postnet.synthesis.mail.choices import TABULAR, Choices
from postnet.synthesis.mail.elements import (
    Block,
    Mark,
    Text,
    Type,
    column,
    leading,
    line,
    mark,
    row,
    upright_line,
    wrapped,
)
from postnet.synthesis.phrases import Phrases


class Party(NamedTuple):
    role: str  # recipient or sender
    destination: Destination
    type: Type
    fault: str | None = None


class Stationery:
    """What the two blocks of one piece have in common, as a printed form gives it."""

    def __init__(self, choices: Choices, phrases: Phrases, rng: random.Random) -> None:
        self._phrases, self._rng, self._style = phrases, rng, choices.cues
        self._tabular = tabular = choices.kind in TABULAR
        pair = rng.randrange(len(matter.TO_CUES))
        self._cues = {"recipient": matter.TO_CUES[pair], "sender": matter.FROM_CUES[pair]}
        if rng.random() < 0.12:
            self._cues[rng.choice(["recipient", "sender", "sender"])] = ""
        self._cue_type = Type.printed(rng, 7, 14)._replace(stretch=1.0)
        self._cue_by_hand = choices.kind == "carton" or (not tabular and rng.random() < 0.3)
        self._reversed = self._style == "tab" or (tabular and rng.random() < 0.45)
        self._tab_level = rng.randint(0, 130) if self._reversed else rng.choice([None, rng.randint(170, 235)])
        self._cue_gap = rng.triangular(0.6, 5, 1.2) if tabular else rng.triangular(1.2, 9, 3)
        self._alignment, self._side_tab = rng.choice([0, 0.5, 0.5]), rng.random() < 0.4
        self._turn, self._stacked = (90, True) if rng.random() < 0.8 else (rng.choice([90, 270]), False)
        self._name_first = rng.random() < (0.65 if tabular else 0.1)
        self._fields = rng.random() < (0.6 if choices.kind == "form" else 0.15 if tabular else 0.03)
        self._ruled = rng.random() < (0.45 if choices.handwritten and choices.kind != "carton" else 0.04)
        self._masks = choices.kind == "label" and rng.random() < 0.55
        self._all_honoured = tabular and rng.random() < 0.15  # some forms say 님 to the sender too
        self._digits = rng.choice(["plain", "plain", "spaced", "boxed", "boxed" if self._ruled else "plain"])

    def block(self, party: Party, width: float) -> Block:
        cue = self._cues[party.role] if self._style != "none" else ""
        kind = party.type if self._cue_by_hand and party.type.by_hand else self._cue_type
        if not cue or self._style == "inline":
            return self._body(party, width, cue and cue + self._rng.choice([" ", ": ", " : "]))
        role = f"{party.role}_cue"
        kind = kind._replace(level=245) if self._reversed else kind
        if self._style == "above" or (self._style == "tab" and not self._side_tab):
            body, heading = self._body(party, width), line(cue, role, kind)
            heading = self._on_tab(heading, body.width * (self._alignment == 0), 0, 0.02)
            outdent = 0 if self._tabular else self._rng.choice([0, self._rng.uniform(0, 12)])
            return column([heading, row([Block(outdent, 0), body], 0)], self._cue_gap)
        if self._style == "downwards":
            label = upright_line(cue, role, kind, self._turn, self._stacked)
        elif self._style == "two_rows" and len(cue) > 2 and not cue.isascii():
            rows = cue.split() if " " in cue else [cue[: (len(cue) + 1) // 2], cue[(len(cue) + 1) // 2 :]]
            label = column([line(one, role, kind) for one in rows], leading(kind, self._rng), 0.5)
        else:
            label = line(cue, role, kind)
        gap = max(self._cue_gap, 0.8 * kind.size)
        body = self._body(party, max(0.6 * width, width - label.width - gap - 2))
        body = body.within(
            0, body.height * self._rng.choice([1, 1, 1, 1.8]), 0, 0
        )  # a cell with room to spare
        return row([self._on_tab(label, 0, body.height + 1, 0.5), body], gap, self._alignment)

    def _on_tab(self, label: Block, width: float, height: float, across: float) -> Block:
        if self._tab_level is None or not (self._tabular or self._reversed):
            return label
        return label.padded(1.0, 0.8).within(width, height, across).on("fill", self._tab_level)

    def _body(self, party: Party, width: float, prefix: str = "") -> Block:
        rng, kind = self._rng, party.type
        gap, indent = leading(kind, rng), rng.choice([0, rng.uniform(0, 3)]) * kind.size * kind.by_hand
        field_type = self._cue_type.scaled(0.8)
        field_width = field_type.width_of("우편번호") + max(1.5, 0.7 * kind.size) if self._fields else 0
        keeps_name = party.fault is not None and rng.random() < 0.3
        rows: list[Block] = []
        for field, text in self._entries(party):
            own = kind.scaled(rng.choice([1, 1, 1, rng.uniform(0.85, 1.4)]) if field == "성명" else 1)
            for place, part in enumerate(wrapped(prefix + text, own, width - field_width - indent)):
                digits = len(part) == 5 and part.isdecimal()
                written = line(part, party.role, own, self._digits if digits else "plain")
                if party.fault and not (keeps_name and field != "주소"):
                    written = _spoilt(written, party.fault)
                    if prefix and party.fault == "blank":
                        written = line(prefix.strip(), f"{party.role}_cue", own)
                right = (digits or field == "성명") and rng.random() < (0.15 if self._tabular else 0.4)
                room = max((one.width for one in rows), default=0) - field_width if right else 0
                written = row([Block(rng.uniform(0, indent), 0), written], 0).within(room, 0, 1)
                if self._fields:
                    name = Block(0, 0) if place else line(field, "other", field_type)
                    written = row([name.within(field_width, 0, 0), written], 0)
                rows.append(written)
                prefix = ""
        body = self._with_rules(rows, gap, kind) if self._ruled else column(rows, gap)
        return _covered(body, rng) if party.fault == "covered" else body

    def _with_rules(self, rows: list[Block], gap: float, kind: Type) -> Block:
        rng = self._rng
        width, style = max(one.width for one in rows) * rng.uniform(1, 1.2), rng.choice(["rule", "dots"])
        level = rng.randint(20, 170)
        rule = mark(style, width, rng.uniform(0.12, 0.35), level)
        ruled = [column([one, rule], kind.size * rng.uniform(-0.15, 0.3)) for one in rows]
        return column(ruled, gap)

    def _entries(self, party: Party) -> list[tuple[str, str]]:
        """Each line's field name and text, before wrapping."""
        rng, parts = self._rng, party.destination.parts
        assert parts is not None
        name = HONORIFIC.sub("", parts.name)
        short = len(name) == 3
        name = matter.masked(name) if self._masks and short else name
        if self._all_honoured and not name.isascii():
            name += " 님"
        elif party.role == "recipient" and rng.random() < (0.4 if self._tabular else 0.88):
            name += parts.name[len(HONORIFIC.sub("", parts.name)) :]
        elif party.role == "sender" and not self._tabular and short and rng.random() < 0.4:
            name += rng.choice([" 드림", " 올림", " 보냄"])
        telephone = self._phrases.telephone(rng)
        telephone = matter.masked(telephone) if self._masks else telephone
        contact = [("성명", name)]
        if rng.random() < (0.85 if self._tabular else 0.35 if party.role == "sender" else 0.12):
            together = not self._fields and rng.random() < 0.6
            contact = [("성명", f"{name} {telephone}")] if together else [*contact, ("전화", telephone)]
        street, detail = " ".join(parts.words), parts.detail if rng.random() < 0.75 else ""
        if self._tabular and rng.random() < 0.2:  # carriers add the lot
            street += f" [{self._phrases.place(rng)}동 {rng.randint(1, 999)}-{rng.randint(1, 30)}]"
        postcode, place = self._phrases.postcode(parts.postcode, rng), rng.random()
        if not parts.postcode:  # it is among the words
            postcode = ""
        elif place < (0.4 if self._tabular or party.role == "sender" else 0.08):
            street, postcode = rng.choice(["({}) {}", "[{}] {}", "{} {}"]).format(parts.postcode, street), ""
        elif place > (0.65 if self._tabular else 0.9):
            postcode = ""
        apart = detail and rng.random() < 0.4
        address = [("주소", one) for one in ([street, detail] if apart else [f"{street} {detail}".strip()])]
        entries = [*contact, *address] if self._name_first or name.isascii() else [*address, *contact]
        if postcode:
            entries.insert(0 if rng.random() < 0.2 else len(entries), ("우편번호", postcode))
        return entries


def _spoilt(written: Block, fault: str) -> Block:
    if fault == "scribbled":
        struck = (item._replace(struck=True) for item in written.items if isinstance(item, Text))
        return written._replace(items=tuple(struck))
    if any(isinstance(item, Text) and item.setting == "boxed" for item in written.items) and fault == "blank":
        return row([mark("border", 0.8 * written.height, written.height, 110)] * 5, 0.1 * written.height)
    return mark("hidden", written.width, written.height)


def _covered(body: Block, rng: random.Random) -> Block:
    """With tape, a sticker or a marker's block over each line that was hidden."""
    level, reach = rng.choice([rng.randint(0, 70), rng.randint(120, 255)]), rng.uniform(0.3, 1.2)
    hidden = [item.box for item in body.items if isinstance(item, Mark) and item.kind == "hidden"]
    right = max(box[2] for box in hidden) + rng.uniform(0, 6)
    covers = (Mark((x0 - 1, y0 - reach, right, y1 + reach), "fill", level) for x0, y0, _, y1 in hidden)
    return body._replace(items=(*body.items, *covers))
