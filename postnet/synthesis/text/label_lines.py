"""Invents single lines of a parcel label, for the recognisers and the language prior to learn from."""

import random

from postnet.synthesis.text.correspondents import correspondent, romanised
from postnet.synthesis.text.destinations import invent_destination
from postnet.synthesis.text.marked import joined
from postnet.synthesis.text.people import telephone
from postnet.synthesis.text.phrases import Phrases

ADDRESS_SHARE, TELEPHONE_SHARE = 0.42, 0.15  # the rest are names
LATIN_ADDRESS_SHARE, LATIN_NAME_SHARE = 0.25, 0.6


def label_line(phrases: Phrases, rng: random.Random) -> str:
    """Invent a name, a telephone number, or an address from any of its words on."""
    kind, masks = rng.random(), rng.random() < 0.5
    if kind < TELEPHONE_SHARE:
        return telephone(rng, rng.random() < 0.8).text
    who = phrases.people.addressed(rng, 0.15, LATIN_NAME_SHARE, masks)
    if kind > TELEPHONE_SHARE + ADDRESS_SHARE:
        name = rng.choice(phrases.people.name_rows(who, rng, "honorifics", 0.2))
        return joined([name, telephone(rng, masks) if rng.random() < 0.2 else ""]).text
    one = correspondent(phrases, invent_destination(phrases, rng), who, masks, rng)
    one = romanised(one, who, rng) if rng.random() < LATIN_ADDRESS_SHARE else one
    words = joined(one.any_rows(rng, 0.6)).text.split()
    return " ".join(words[rng.randrange(len(words) - 1) :])
