"""Sets the recipient's or the sender's block: its lines, its cue, and whatever makes it unreadable."""

import random
from typing import NamedTuple

from postnet.address.tagging.fields import Field
from postnet.synthesis.mail.choices import TABULAR, Choices
from postnet.synthesis.mail.elements import (
    Mark,
    Text,
    Tile,
    Type,
    column,
    leading,
    line,
    mark,
    row,
    upright_line,
    wrapped,
)
from postnet.synthesis.text import matter
from postnet.synthesis.text.correspondents import Correspondent, written_postcode
from postnet.synthesis.text.marked import Marked, cue, filled_in, joined, marked
from postnet.synthesis.text.phrases import Phrases
from postnet.synthesis.text.vocabulary import any_of


class Party(NamedTuple):
    """The recipient or the sender of a piece, and how their block is written."""

    role: str  # recipient or sender
    correspondent: Correspondent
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
        self._is_label = is_label = choices.kind == "label"
        self._polite = 0.25 if choices.kind == "bare" else 0.35 if tabular else 0.85
        self._tight = is_label and rng.random() < 0.6
        self._wraps_anywhere = not choices.handwritten and rng.random() < (0.55 if tabular else 0.1)
        self._mixed_share = 0.45 if is_label else 0.04
        self._sender_has_address = not (is_label and rng.random() < 0.2)
        self._all_honoured = rng.random() < (0.15 if tabular else 0.04)  # some forms say 님 to the sender too
        self._digits = rng.choice(["plain", "plain", "spaced", "boxed", "boxed" if self._ruled else "plain"])

    def block(self, party: Party, width: float) -> Tile:
        """Set a party's lines with their cue, in about `width` mm."""
        words = self._cues[party.role] if self._style != "none" else ""
        kind = party.type if self._cue_by_hand and party.type.by_hand else self._cue_type
        if not words or self._style == "inline":
            return self.body(party, width, words and words + self._rng.choice([" ", ": ", " : "]))
        role = f"{party.role}_cue"
        kind = kind._replace(level=245) if self._reversed else kind
        if self._style == "above" or (self._style == "tab" and not self._side_tab):
            body, heading = self.body(party, width), line(words, role, kind)
            heading = self._on_tab(heading, body.width * (self._alignment == 0), 0, 0.02)
            outdent = 0 if self._tabular else self._rng.choice([0, self._rng.uniform(0, 12)])
            return column([heading, row([Tile(outdent, 0), body], 0)], self._cue_gap)
        if self._style == "downwards":
            label = upright_line(words, role, kind, self._turn, self._stacked)
        elif self._style == "two_rows" and len(words) > 2 and not words.isascii():
            rows = (
                words.split()
                if " " in words
                else [words[: (len(words) + 1) // 2], words[(len(words) + 1) // 2 :]]
            )
            label = column([line(one, role, kind) for one in rows], leading(kind, self._rng), 0.5)
        else:
            label = line(words, role, kind)
        gap = max(self._cue_gap, 0.8 * kind.size)
        body = self.body(party, max(0.6 * width, width - label.width - gap - 2))
        body = body.within(
            0, body.height * self._rng.choice([1, 1, 1, 1.8]), 0, 0
        )  # a cell with room to spare
        return row([self._on_tab(label, 0, body.height + 1, 0.5), body], gap, self._alignment)

    def _on_tab(self, label: Tile, width: float, height: float, across: float) -> Tile:
        if self._tab_level is None or not (self._tabular or self._reversed):
            return label
        return label.padded(1.0, 0.8).within(width, height, across).on("fill", self._tab_level)

    def body(self, party: Party, width: float, prefix: str = "") -> Tile:
        """Set a party's lines alone, or after the `prefix` of an inline cue."""
        rng, kind = self._rng, party.type
        gap = kind.size * rng.uniform(0.04, 0.3) if self._tight else leading(kind, rng)
        indent, number = (
            rng.choice([0, rng.uniform(0, 3)]) * kind.size * kind.by_hand,
            rng.getrandbits(30) + 1,
        )
        field_type = self._cue_type.scaled(0.8)
        field_width = field_type.width_of("우편번호") + max(1.5, 0.7 * kind.size) if self._fields else 0
        keeps_name = party.fault is not None and rng.random() < 0.3
        rows: list[Tile] = []
        for field, text in self.entries(party):
            varies = field == "성명" or (self._is_label and field == "주소")
            own = kind.scaled(rng.choice([1, 1, 1, rng.uniform(0.85, 1.6)]) if varies else 1)
            parts = wrapped(cue(prefix) + text, own, width - field_width - indent, self._wraps_anywhere)
            for place, (part, glued) in enumerate(parts):
                digits = len(part) == 5 and part.text.isdecimal()
                written = line(
                    part, party.role if field else "other", own, self._digits if digits else "plain", glued
                )
                if party.fault and not (keeps_name and field != "주소"):
                    written = spoilt(written, party.fault, number)
                    if prefix and party.fault == "blank":
                        written = line(prefix.strip(), f"{party.role}_cue", own)
                right = (digits or field == "성명") and rng.random() < (0.15 if self._tabular else 0.4)
                room = max((one.width for one in rows), default=0) - field_width if right else 0
                written = row([Tile(rng.uniform(0, indent), 0), written], 0).within(room, 0, 1)
                if self._fields:
                    name = Tile(0, 0) if place or not field else line(field, f"{party.role}_cue", field_type)
                    written = row([name.within(field_width, 0, 0), written], 0)
                rows.append(written.grouped(number) if field else written)
                prefix = ""
        return self._with_rules(rows, gap, kind) if self._ruled else column(rows, gap)

    def _with_rules(self, rows: list[Tile], gap: float, kind: Type) -> Tile:
        rng = self._rng
        width, style = max(one.width for one in rows) * rng.uniform(1, 1.2), rng.choice(["rule", "dots"])
        level = rng.randint(20, 170)
        rule = mark(style, width, rng.uniform(0.12, 0.35), level)
        ruled = [column([one, rule], kind.size * rng.uniform(-0.15, 0.3)) for one in rows]
        return column(ruled, gap)

    def entries(self, party: Party) -> list[tuple[str, Marked]]:
        """List each line's field name and text, before wrapping. One that is nobody's has no name."""
        rng, one, is_recipient = self._rng, party.correspondent, party.role == "recipient"
        contact, address = self._contact(party), one.any_rows(rng, self._mixed_share)
        if rng.random() < (0.25 if one.country else 0.55):
            address = [joined(address, marked(rng.choice([", ", " "]), Field.DETAIL))]
        postcode, place = Marked() if one.country else written_postcode(one, rng), rng.random()
        if postcode and place < (0.4 if self._tabular or not is_recipient else 0.08):
            form = rng.choice(["({code}) ", "[{code}] ", "{code} "])
            address[0], postcode = filled_in(form, Field.CUE, code=one.postcode) + address[0], Marked()
        elif place > (0.6 if self._tabular else 0.9):
            postcode = Marked()
        if not (is_recipient or self._sender_has_address):
            return contact
        rows = [("주소", text) for text in address]
        if is_recipient and self._is_label and not one.country and rng.random() < 0.2:
            rows.append(("주소", joined(one.rows("{lot} {estate} {flat}", rng))))
        is_letterhead = not (is_recipient or self._tabular) and one.who.organisation and rng.random() < 0.6
        name_first = self._name_first or is_letterhead or (one.country and rng.random() < 0.9)
        if is_letterhead and len(contact) > 1 and contact[-1][0] == "전화":
            rows.append(("전화", joined([postcode, contact.pop()[1]])))
            postcode = Marked()
        if not name_first and not self._fields and rng.random() < 0.08:
            rows[-1] = "주소", joined([rows[-1][1], contact.pop(0)[1]])
        entries = [*contact, *rows] if name_first else [*rows, *contact]
        if postcode and entries[-1][0] != "주소" and not self._fields and rng.random() < 0.1:
            entries[-1] = entries[-1][0], joined([entries[-1][1], postcode][:: rng.choice([1, 1, -1])])
        elif postcode:
            entries.insert(0 if rng.random() < 0.2 else len(entries), ("우편번호", postcode))
        if rng.random() < 0.14 and not party.type.by_hand:
            note = rng.choice(
                [self._phrases.reference(rng), matter.particular(rng), self._phrases.slogan(rng)]
            )
            entries.insert(rng.choice([0, len(entries), len(entries)]), ("", marked(note)))
        return entries

    def _contact(self, party: Party) -> list[tuple[str, Marked]]:
        rng, one, is_recipient = self._rng, party.correspondent, party.role == "recipient"
        polite = (
            1.0 if self._all_honoured else self._polite if is_recipient else 0.0 if self._tabular else 0.3
        )
        ending = "honorifics" if is_recipient or self._all_honoured else "signatures"
        names = self._phrases.people.name_rows(one.who, rng, ending, polite)
        if is_recipient and rng.random() < 0.04:
            names = [marked(any_of("occupants", rng), Field.TITLE) + cue(any_of("honorifics", rng))]
        contact = [("성명", name) for name in names]
        if rng.random() < (0.85 if self._tabular else 0.12 if is_recipient else 0.5):
            fare = matter.fare(rng) if self._is_label and not is_recipient and rng.random() < 0.2 else ""
            if self._fields or rng.random() < (0.4 if self._tabular else 0.75):
                contact.append(("전화", one.telephone))
            else:
                contact[-1] = "성명", joined([names[-1], one.telephone, fare], rng.choice([" ", " ", " / "]))
        return contact


def spoilt(written: Tile, fault: str, habit: int) -> Tile:
    """Cross a line out, leave it blank or cover it. One `habit` covers all of a block's lines alike."""
    rng = random.Random(habit)
    if fault == "scribbled":
        struck = (item._replace(struck=True) for item in written.items if isinstance(item, Text))
        return written._replace(items=tuple(struck))
    if fault == "covered":  # with tape, a sticker or a marker's block
        level, reach = rng.choice([rng.randint(0, 70), rng.randint(120, 255)]), rng.uniform(0.3, 1.2)
        box = -1, -reach, written.width + rng.uniform(0, 6), written.height + reach
        return written._replace(items=(Mark(box, "fill", level),))
    if any(isinstance(item, Text) and item.setting == "boxed" for item in written.items):
        return row([mark("border", 0.8 * written.height, written.height, 110)] * 5, 0.1 * written.height)
    return written._replace(items=())
