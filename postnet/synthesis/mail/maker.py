"""Whole pieces of any kind, with the truth of every line."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from postnet.address.directory.buildings import Directory
from postnet.results import around
from postnet.synthesis.destinations import Destination, Parts, invent_destination
from postnet.synthesis.envelopes import Envelope, save_envelopes
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.latin import KOREA, foreign_address, in_english, latin_name
from postnet.synthesis.mail.capture import capture
from postnet.synthesis.mail.choices import TABULAR, Choices, Combinations, choose
from postnet.synthesis.mail.drawing import LIGHT_INK
from postnet.synthesis.mail.elements import Type
from postnet.synthesis.mail.extras import Extras
from postnet.synthesis.mail.forms import compose_form
from postnet.synthesis.mail.letters import compose_letter
from postnet.synthesis.mail.parties import Party, Stationery
from postnet.synthesis.mail.scenes import Scene, SeenLine, stage
from postnet.synthesis.phrases import Phrases

SAME_BUILDING_SHARE = 0.04  # of the mail, which goes to the sender's own address
AIRMAIL_KINDS, AIRMAIL_SHARE = ("letter", "window", "large", "label"), 0.08


class Plan(NamedTuple):
    """A piece before it is drawn."""

    choices: Choices
    recipient: Destination
    sender: Destination
    scene: Scene


class MailMaker:
    """`unaddressed_share` has no recipient to read, besides those of `trap_share` that have none."""

    def __init__(
        self,
        fonts: FontSet,
        hand_share: float,
        trap_share: float = 0.0,
        unaddressed_share: float = 0.0,
        combinations: Combinations = "all",
    ) -> None:
        self.phrases, self._fonts = Phrases(Directory()), fonts
        self._hand_share = hand_share if fonts.writes_by_hand else 0.0
        self._trap_share, self._unaddressed_share = trap_share, unaddressed_share
        self._combinations: Combinations = combinations

    def plan(self, seed: int, index: int, scan: str = "") -> Plan:
        """The same `seed` and `index` always give the same piece, and `scan` names one pass of the camera."""
        rng, feed = random.Random(f"mail {seed} {index}"), random.Random(f"scan {seed} {index} {scan}")
        recipient = invent_destination(self.phrases, rng, self._trap_share)
        addressed = bool(recipient.lines) and rng.random() >= self._unaddressed_share
        recipient = recipient if addressed else invent_destination(self.phrases, rng)
        sender = invent_destination(self.phrases, rng)
        if addressed and rng.random() < SAME_BUILDING_SHARE:
            sender = recipient
        choices = choose(rng, rng.random() < self._hand_share, addressed, self._combinations)
        if choices.kind in AIRMAIL_KINDS and "trap" not in recipient.truth and rng.random() < AIRMAIL_SHARE:
            recipient, sender = _from_abroad(recipient, rng)
        to_type, from_type = _types(choices, rng)
        paper = (compose_form if choices.kind in TABULAR else compose_letter)(
            choices,
            Party("recipient", recipient, to_type, choices.fault),
            Party("sender", sender, from_type, _senders_fault(choices, rng)),
            Stationery(choices, self.phrases, rng),
            Extras(self.phrases, rng),
            rng,
        )
        return Plan(
            choices, recipient, sender, stage(paper, choices, to_type, Extras(self.phrases, feed), feed)
        )

    def make(self, seed: int, index: int, scan: str = "") -> Envelope:
        plan = self.plan(seed, index, scan)
        thermal, light = plan.choices.capture == "thermal", random.Random(f"light {seed} {index} {scan}")
        jpeg, lines = capture(plan.scene, thermal, self._fonts, f"writing {seed} {index}", light)
        return Envelope(jpeg, _label(plan, lines))

    def save(self, folder: Path, count: int, seed: int) -> Iterator[Path]:
        return save_envelopes(folder, (self.make(seed, index) for index in range(count)), count)


def _from_abroad(recipient: Destination, rng: random.Random) -> tuple[Destination, Destination]:
    """The recipient in Latin letters, and a foreign sender."""
    assert recipient.parts is not None
    *words, last = in_english(recipient.parts.words)
    words = [*(word + rng.choice([",", ",", ""]) for word in words), last]
    words += [recipient.parts.postcode + ","] * (rng.random() < 0.7) + [rng.choice(KOREA)]
    foreign = Destination([], {}, Parts(foreign_address(rng), "", "", latin_name(rng)))
    return recipient._replace(parts=Parts(words, "", "", latin_name(rng))), foreign


def _senders_fault(choices: Choices, rng: random.Random) -> str | None:
    """A reply envelope leaves the sender blank, and a reused one has the last sender crossed out."""
    return (
        None
        if choices.fault or rng.random() > 0.08
        else rng.choice(["blank", "blank", "scribbled", "covered"])
    )


def _types(choices: Choices, rng: random.Random) -> tuple[Type, Type]:
    """Of the recipient, and of the sender, which is seldom larger."""
    points = {"carton": (22, 50), "large": (10, 26), "postcard": (9, 14), "label": (8, 17), "form": (9, 14)}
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
    alike = rng.random() < (0.45 if choices.handwritten or choices.kind == "form" else 0.2)
    ratio = rng.uniform(0.92, 1.1) if alike else rng.uniform(0.5, 0.88)
    least = 3.2 if choices.handwritten else 1.9
    return recipient, recipient._replace(
        size=max(least, ratio * recipient.size), bold=recipient.bold and alike
    )


def _label(plan: Plan, seen: list[SeenLine]) -> dict[str, Any]:
    choices = plan.choices
    label: dict[str, Any] = {
        "style": choices.kind,
        "cues": choices.cues,
        "capture": choices.capture,
        "handwritten": choices.handwritten,
        "rotation": plan.scene.rotation,
    }
    rows = [_row(line, plan.scene.size) for line in seen]
    own = [{"text": row["text"], "box": row["box"]} for row in rows if row["role"] == "recipient"]
    if choices.fault or not own:
        label |= {"trap": "unaddressed", "fault": choices.fault}
    else:
        label |= plan.recipient.truth | {"block": list(around(row["box"] for row in own)), "lines": own}
    if any(
        row["role"] == "sender"
        and plan.sender.truth.get("number", "\n") in row["text"]
        and "struck" not in row
        for row in rows
    ):
        label["sender"] = plan.sender.truth
    return label | {"all_lines": rows}


def _row(line: SeenLine, size: tuple[int, int]) -> dict[str, Any]:
    item, inside = line.item, line.corners.clip(0, size)
    flags = {"light": item.type.level >= LIGHT_INK, "struck": item.struck, "partial": not line.whole}
    return {
        "text": item.text,
        "role": item.role,
        "box": [round(edge) for edge in (*inside.min(0), *inside.max(0))],
        "corners": line.corners.round(1).tolist(),
    } | {name: True for name, holds in flags.items() if holds}
