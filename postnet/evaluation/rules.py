"""Names the rules within the address search, the choice of the recipient and the first round's verdict.

They are steps of one algorithm, not stages that are passed in. So an evaluation swaps each for a function
that does nothing, and the code that reads mail needs no switch for any of them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from postnet.address.recipient import choice, corroboration
from postnet.address.search import search
from postnet.pipeline import settling


class Rule(NamedTuple):
    """Where a rule is defined, and what stands there in its absence."""

    owner: object
    name: str
    absent: object


RULES = {
    "guessed_roads": Rule(search.Search, "_guessed_roads", lambda *_: []),
    "brackets": Rule(search, "BRACKETED", 0.0),
    "copies": Rule(corroboration, "_says_of", lambda *_: (0.0, 0.0)),
    "routing": Rule(corroboration, "_is_named_elsewhere", lambda *_: False),
    "rivals": Rule(choice, "is_rival", lambda *_: False),
    "other_postcode": Rule(choice, "has_another_postcode", lambda *_: False),
    "senders_place": Rule(choice, "is_in_the_senders_place", lambda *_: False),
    "return_marks": Rule(choice, "_is_returned", lambda *_: False),
    "cut_off": Rule(choice, "runs_to_the_edge", lambda *_: False),
    "nearby": Rule(settling, "NEARBY", -1.0),
    "illegible": Rule(settling, "_is_illegible", lambda line: False),
}


@contextmanager
def suspended(name: str) -> Iterator[None]:
    """Put the rule of that name, if there is one, out of force in the whole process for a while."""
    if name not in RULES:
        yield
        return
    owner, attribute, absent = RULES[name]
    present = getattr(owner, attribute)
    setattr(owner, attribute, absent)
    try:
        yield
    finally:
        setattr(owner, attribute, present)
