"""Draws whole pieces of mail, with their truth."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from postnet.address.tagging.fields import Field
from postnet.results import around
from postnet.runtime.workers import Workers
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.capture import capture
from postnet.synthesis.mail.carriers import FORMS
from postnet.synthesis.mail.carriers.waybill import Waybill
from postnet.synthesis.mail.choices import TABULAR, Choices, Combinations, choose
from postnet.synthesis.mail.drawing import LIGHT_INK
from postnet.synthesis.mail.elements import Paper, Type
from postnet.synthesis.mail.envelopes import Envelope, save_envelopes
from postnet.synthesis.mail.events import forwarded, returned
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.mail.forms import compose_form
from postnet.synthesis.mail.letters import compose_letter
from postnet.synthesis.mail.parties import Party, Stationery
from postnet.synthesis.mail.plain import Plain, compose_plain
from postnet.synthesis.mail.scenes import Scene, SeenLine, in_a_sorter, side_by_side, stage
from postnet.synthesis.text.correspondents import Correspondent, correspondent, foreigner, romanised
from postnet.synthesis.text.destinations import Destination, invent_destination
from postnet.synthesis.text.phrases import Phrases, bundled_phrases

SAME_BUILDING_SHARE = 0.04  # of the mail, which goes to the sender's own address
AIRMAIL_KINDS, AIRMAIL_SHARE = ("letter", "window", "large", "label", "form", "bare"), 0.09
PIECES_OF_A_WORKER = 16  # at least, or starting it costs more than it saves


class Plan(NamedTuple):
    """A piece before it is drawn."""

    choices: Choices
    style: str  # its kind, or for a waybill the carrier's form
    recipient: Correspondent
    sender: Correspondent
    scene: Scene


class MailMaker:
    """Composes and draws mail. The same seed and index always give the same piece.

    Args:
        fonts: What it prints and writes in.
        hand_share: The share that is written by hand, if the fonts have a hand.
        trap_share: The share that invites a misroute; see `invent_destination`.
        unaddressed_share: A further share with no recipient to read.
        combinations: Whether to draw those that training sees, those that it does not, or all.
        phrases: What invents the text. By default it uses the bundled directory.
        plain: Whether `make` draws only level envelopes at 200 dpi, or a `Plain` that says how these vary.
            `unaddressed_share` and `combinations` then have no effect.
    """

    def __init__(
        self,
        fonts: FontSet,
        hand_share: float,
        trap_share: float = 0.0,
        unaddressed_share: float = 0.0,
        combinations: Combinations = "all",
        phrases: Phrases | None = None,
        plain: bool | Plain = False,
    ) -> None:
        self.phrases, self._fonts = phrases or bundled_phrases(), fonts
        self._hand_share = hand_share if fonts.writes_by_hand else 0.0
        self._trap_share, self._unaddressed_share = trap_share, unaddressed_share
        self._combinations: Combinations = combinations
        self._plain = Plain() if plain is True else plain

    def plan(self, seed: int, index: int, scan: str = "") -> Plan:
        """Lay out a piece of any kind, without drawing it. `scan` names one pass of the camera."""
        rng, feed = random.Random(f"mail {seed} {index}"), random.Random(f"scan {seed} {index} {scan}")
        destination = invent_destination(self.phrases, rng, self._trap_share)
        addressed = bool(destination.lines) and rng.random() >= self._unaddressed_share
        destination = destination if addressed else invent_destination(self.phrases, rng)
        choices = choose(rng, rng.random() < self._hand_share, addressed, self._combinations)
        style = rng.choice(list(FORMS)) if choices.kind == "waybill" else choices.kind
        paper, recipient, sender = self._compose(choices, style, destination, rng)
        if choices.event == "returned":
            paper = returned(paper, rng)
        elif choices.event == "two_pieces":
            other = self._compose(choices, style, invent_destination(self.phrases, rng), rng)[0]
            paper = side_by_side([paper, other], rng)
        elif choices.event == "forwarded":
            moved = invent_destination(self.phrases, rng)
            new = correspondent(self.phrases, moved, recipient.correspondent.who, False, rng)
            recipient = Party("recipient", new, Type.printed(rng, 9, 14))
            sticker = Stationery(choices._replace(kind="window", handwritten=False), self.phrases, rng)
            paper = forwarded(paper, sticker.body(recipient, rng.uniform(60, 100)), rng)
        scene = stage(paper, choices, recipient.type, Extras(self.phrases, feed), feed)
        return Plan(choices, style, recipient.correspondent, sender, scene)

    def make(self, seed: int, index: int, scan: str = "") -> Envelope:
        """Draw a piece. Each `scan` gives another picture of the same paper."""
        if self._plain:
            rng = random.Random(design := f"envelope {seed} {index}")
            destination = invent_destination(self.phrases, rng, self._trap_share)
            return self.make_plain(design, destination, f"{design} {scan}", rng.random() < self._hand_share)
        plan = self.plan(seed, index, scan)
        thermal, light = plan.choices.capture == "thermal", random.Random(f"light {seed} {index} {scan}")
        jpeg, lines = capture(plan.scene, thermal, self._fonts, f"writing {seed} {index}", light)
        return Envelope(jpeg, _label(plan, lines))

    def make_plain(
        self, design: str, destination: Destination, scan: str, handwritten: bool = False
    ) -> Envelope:
        """Draw a plain envelope with the lines of `destination`, which are the only ones that it labels.

        `design` names all that the pieces of a bulk mailing share, and `scan` one pass of the camera.
        """
        plain, feed = self._plain or Plain(), random.Random(f"scan {scan}")
        paper, style = compose_plain(destination.lines, handwritten, plain, self.phrases, design, feed)
        scene = in_a_sorter(paper, feed.triangular(-plain.max_skew, plain.max_skew))
        jpeg, seen = capture(scene, False, self._fonts, f"writing {design}", feed, creases=False)
        block = _recipients_block([_row(line, scene.size, 0) for line in seen])
        return Envelope(jpeg, {"style": style, "handwritten": handwritten, **destination.truth, **block})

    def save(self, folder: Path, count: int, seed: int, cores: int = 1) -> Iterator[Path]:
        """Write the first `count` pieces of `seed` as a labelled folder, yielding each image's path.

        Up to `cores` processes draw them, which changes nothing in the files.
        """
        with Workers(self, max(1, min(cores, count // PIECES_OF_A_WORKER))) as workers:
            pieces = workers.map(_drawn, ((seed, index) for index in range(count)))
            yield from save_envelopes(folder, pieces, count)

    def _compose(
        self, choices: Choices, style: str, destination: Destination, rng: random.Random
    ) -> tuple[Paper, Party, Correspondent]:
        """Lay out the paper as it is posted, and return it with its recipient and its sender."""
        to, sender = self._correspondents(choices, style, destination, rng)
        to_type, from_type = _types(choices, rng)
        recipient, extras = Party("recipient", to, to_type, choices.fault), Extras(self.phrases, rng)
        parties = recipient, Party("sender", sender, from_type, _senders_fault(choices, rng))
        if choices.kind == "waybill":
            FORMS[style](label := Waybill(*parties, extras, rng))
            return label.paper(), recipient._replace(type=label.type), sender
        compose = compose_form if choices.kind in TABULAR else compose_letter
        return (
            compose(choices, *parties, Stationery(choices, self.phrases, rng), extras, rng),
            recipient,
            sender,
        )

    def _correspondents(
        self, choices: Choices, style: str, destination: Destination, rng: random.Random
    ) -> tuple[Correspondent, Correspondent]:
        phrases, people, is_parcel = self.phrases, self.phrases.people, choices.kind in ("label", "waybill")
        masks, latin = is_parcel and rng.random() < 0.6, 0.3 if is_parcel else 0.03
        who = people.addressed(rng, 0.15 if is_parcel else 0.3, latin, masks)
        to = correspondent(phrases, destination, who, masks, rng)
        if style == "ems" or (choices.kind in AIRMAIL_KINDS and rng.random() < AIRMAIL_SHARE):
            if style == "ems" or rng.random() < 0.8:  # shops abroad also print in Hangul
                to = romanised(to, people.addressed(rng, 0.3, 1, False), rng)
            return to, foreigner(people.addressed(rng, 0.5, 1, False), rng)
        is_own = not choices.fault and rng.random() < SAME_BUILDING_SHARE
        home = destination if is_own else invent_destination(phrases, rng)
        who = people.addressed(
            rng, 0.3 if choices.handwritten else 0.75, latin / 3, masks and rng.random() < 0.5
        )
        return to, correspondent(phrases, home, who, masks and rng.random() < 0.5, rng)


def _senders_fault(choices: Choices, rng: random.Random) -> str | None:
    """Now and then leave the sender blank, as a reply envelope does, or hide it, as a reused one does."""
    return (
        None
        if choices.fault or rng.random() > 0.08
        else rng.choice(["blank", "blank", "scribbled", "covered"])
    )


def _drawn(maker: MailMaker, piece: tuple[int, int]) -> Envelope:
    return maker.make(*piece)


def _types(choices: Choices, rng: random.Random) -> tuple[Type, Type]:
    """Choose the recipient's type, and the sender's, which is seldom larger."""
    points = {"carton": (22, 50), "large": (10, 26), "postcard": (9, 14), "label": (8, 17), "form": (9, 14)}
    points |= {"bare": (9, 14), "wrap": (9, 13)}
    low, high = points.get(choices.kind, (9, 17))
    recipient = Type.printed(rng, low, high)
    if choices.handwritten:
        marker = rng.random() < (
            0.9 if choices.kind == "carton" else 0.4 if choices.kind == "large" else 0.08
        )
        size = recipient.size * (1.1 if choices.kind == "carton" else rng.uniform(1.25, 1.6))
        recipient = Type(recipient.writer, max(size, 3.8), rng.randint(0, 100), 1.0, True, marker)
    if rng.random() < 0.2 and choices.kind not in TABULAR:  # printed stationery
        sender = Type.printed(rng, 7, 12)
        return recipient, sender._replace(size=min(sender.size, 1.1 * recipient.size))
    alike = rng.random() < (0.45 if choices.handwritten or choices.kind in TABULAR else 0.2)
    ratio = rng.uniform(0.92, 1.1) if alike else rng.uniform(0.5, 0.88)
    least = 3.2 if choices.handwritten else 1.9
    return recipient, recipient._replace(
        size=max(least, ratio * recipient.size), bold=recipient.bold and alike
    )


def _label(plan: Plan, seen: list[SeenLine]) -> dict[str, Any]:
    choices = plan.choices
    label: dict[str, Any] = {
        "style": plan.style,
        "cues": choices.cues,
        "capture": choices.capture,
        "handwritten": choices.handwritten,
        "rotation": plan.scene.rotation,
    }
    blocks = {
        block: number for number, block in enumerate(dict.fromkeys([0, *(one.item.block for one in seen)]))
    }
    rows = [_row(line, plan.scene.size, blocks[line.item.block]) for line in seen]
    own = _recipients_block(rows)
    if choices.fault or choices.event in ("returned", "two_pieces") or not own:
        label |= {"trap": "unaddressed", "fault": choices.fault or choices.event}
    else:
        label |= plan.recipient.truth | own
        shown = {field for one in seen if one.item.role.startswith("recipient") for field in one.item.fields}
        names = plan.recipient.who._asdict().items()
        label |= {key: name.text if Field[key.upper()] in shown else None for key, name in names}
        label["unit"] = plan.recipient.unit
        label |= {"forwarded": True} if choices.event else {}
    if "road" in plan.sender.truth and any(
        row["role"] == "sender" and plan.sender.truth["number"] in row["text"] and "struck" not in row
        for row in rows
    ):
        label["sender"] = plan.sender.truth
    return label | {"all_lines": rows}


def _recipients_block(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Give a label's `block` and `lines`, or nothing where the recipient has no line."""
    lines = [{"text": row["text"], "box": row["box"]} for row in rows if row["role"] == "recipient"]
    return {"block": list(around(line["box"] for line in lines)), "lines": lines} if lines else {}


def _row(line: SeenLine, size: tuple[int, int], block: int) -> dict[str, Any]:
    item, inside = line.item, line.corners.clip(0, size)
    flags = {"light": item.type.level >= LIGHT_INK, "struck": item.struck, "partial": not line.whole}
    flags["glued"] = item.glued
    return {
        "text": item.text,
        "role": item.role,
        "block": block,
        "fields": [[field.name.lower(), start, end] for field, start, end in item.marked.runs() if field],
        "box": [round(edge) for edge in (*inside.min(0), *inside.max(0))],
        "corners": line.corners.round(1).tolist(),
    } | {name: True for name, holds in flags.items() if holds}
