"""Invents an address as it is typed into a list or a form, with whatever people add to it."""

import random

from postnet.synthesis.mail.choices import Choices
from postnet.synthesis.mail.elements import Type, wrapped
from postnet.synthesis.mail.parties import Party, Stationery
from postnet.synthesis.text.correspondents import correspondent, romanised
from postnet.synthesis.text.destinations import invent_destination
from postnet.synthesis.text.marked import Marked, cue, joined, marked
from postnet.synthesis.text.matter import TO_CUES
from postnet.synthesis.text.phrases import Phrases
from postnet.synthesis.text.vocabulary import any_of

LATIN_SHARE, NAMELESS_SHARE, TRAP_SHARE = 0.12, 0.35, 0.5  # a sixth of the traps are lots


def typed_address(phrases: Phrases, rng: random.Random) -> list[tuple[Marked, bool]]:
    """Invent an address's lines, each with whether it starts within a word."""
    while not (destination := invent_destination(phrases, rng, TRAP_SHARE)).lines:
        pass
    one = correspondent(
        phrases, destination, phrases.people.addressed(rng, 0.45, 0.04, rng.random() < 0.05), False, rng
    )
    if rng.random() < LATIN_SHARE:
        one = romanised(one, phrases.people.addressed(rng, 0.5, 1, False), rng)
    choices = Choices(
        rng.choice(["letter", "letter", "bare", "label"]), "none", "scan", False, False, None, ""
    )
    kind = Type(0, 1.0)
    entries = Stationery(choices, phrases, rng).entries(Party("recipient", one, kind))
    if rng.random() < NAMELESS_SHARE:
        entries = [entry for entry in entries if entry[0] in ("주소", "우편번호")]
    named, first_name = rng.random() < 0.06, next((text for field, text in entries if field == "성명"), None)
    texts = [
        cue(f"{rng.choice(TO_CUES)}{rng.choice([' ', ': '])}") + text
        if text is first_name and rng.random() < 0.25
        else cue(f"{field}: " * bool(named and field)) + text
        for field, text in entries
    ]
    if rng.random() < 0.08:
        texts.append(
            marked(rng.choice([phrases.slogan(rng), any_of("no_returns", rng), any_of("instructions", rng)]))
        )
    together, rows = rng.choice([0, 0, 0.5, 1]), texts[:1]
    for text in texts[1:]:
        rows[-1:] = (
            [joined([rows[-1], text], rng.choice([" ", " ", ", "]))]
            if rng.random() < together
            else [rows[-1], text]
        )
    width = rng.uniform(12, 30) if rng.random() < 0.1 else 1000
    return [part for row in rows for part in wrapped(row, kind, width, rng.random() < 0.5)]
