"""Invents whom mail is for: people, organisations and departments, in the ways that senders name them."""

import random
import string
from collections.abc import Callable, Sequence
from typing import NamedTuple

from postnet.address.parsing.romanisation import romanised
from postnet.address.tagging.fields import Field
from postnet.synthesis.text.marked import Marked, cue, filled_in, joined, marked
from postnet.synthesis.text.vocabulary import any_of, words_of


class Addressed(NamedTuple):
    """The names of one party. Any may be empty."""

    person: Marked
    organisation: Marked
    department: Marked

    @property
    def is_latin(self) -> bool:
        """Whether the addressee is written in Latin letters."""
        return self.shortest.text.isascii()

    @property
    def shortest(self) -> Marked:
        """Return what a label with room for one name prints."""
        return self.person or self.organisation


class People:
    """Invents names. `word` gives a name-like word, and `syllables` are all that a name may hold."""

    def __init__(self, word: Callable[[random.Random], str], syllables: Sequence[str]) -> None:
        self._word, self._syllables = word, syllables

    def addressed(self, rng: random.Random, firm_share: float, latin_share: float, masks: bool) -> Addressed:
        """Invent a party's names. With `masks`, a person's is partly hidden, as carriers hide it."""
        latin, of_firm = rng.random() < latin_share, rng.random() < firm_share
        person = latin_person(rng) if latin else self.person(rng)
        person = "" if of_firm and rng.random() < 0.5 else masked_name(person, rng) if masks else person
        firm = (latin_firm(rng) if latin else self.firm(rng)) if of_firm else ""
        department = any_of("latin_departments", rng) if latin else self.department(rng)
        return Addressed(
            marked(person, Field.PERSON),
            marked(firm, Field.ORGANISATION),
            marked(department if of_firm and rng.random() < 0.35 else "", Field.DEPARTMENT),
        )

    def person(self, rng: random.Random) -> str:
        """Invent a Korean name, or now and then a foreign one or one in Hanja."""
        kind = rng.random()
        if kind < 0.03:  # a foreign name in Hangul
            return rng.choice(["", " "]).join(
                "".join(rng.choices(words_of("foreign_syllables"), k=rng.randint(2, 3))) for _ in range(2)
            )
        if kind < 0.045:
            return "".join(rng.choices(words_of("hanja"), k=3))
        surname = any_of("surnames", rng) if rng.random() < 0.55 else rng.choice("김김이이박최정")
        pool = words_of("given_syllables") if rng.random() < 0.88 else self._syllables
        letters = [surname, *rng.choices(pool, k=rng.choices([1, 2, 3], [6, 92, 2])[0])]
        return (" " if kind > 0.96 else "").join(letters)

    def firm(self, rng: random.Random) -> str:
        """Invent an organisation's name."""
        stem = rng.choice([self._word(rng)] * 3 + [any_of("brands", rng), initials(rng), self.loanword(rng)])
        stem += any_of("functions", rng) * (rng.random() < 0.15)
        name = stem + (rng.choice(["", "", "", " "]) + any_of("organisations", rng)) * (rng.random() < 0.85)
        name += f" {self._word(rng)}{any_of('branches', rng)}" * (rng.random() < 0.12)
        name += f" 제{rng.randint(1, 30)}{any_of('branches', rng)}" * (rng.random() < 0.04)
        return any_of("firm_forms", rng).format(name)

    def department(self, rng: random.Random) -> str:
        """Invent a department of one or two levels."""

        def unit() -> str:
            stem = any_of("functions", rng) if rng.random() < 0.85 else self._word(rng)
            more = rng.choice(["", "", "", "", str(rng.randint(1, 5)), any_of("functions", rng)])
            return stem + more + any_of("divisions", rng)

        return " ".join(unit() for _ in range(rng.choice([1, 1, 1, 2])))

    def loanword(self, rng: random.Random) -> str:
        """Invent a foreign word in Hangul."""
        return "".join(rng.choices(words_of("foreign_syllables"), k=rng.randint(2, 5)))

    def name_rows(self, who: Addressed, rng: random.Random, ending: str, polite: float) -> list[Marked]:
        """Write the rows that name a party.

        With the chance `polite`, they end in a word of the vocabulary's list `ending`.
        """
        if who.is_latin:
            return _latin_rows(who, rng)
        person, is_for = who.person, ending == "honorifics"
        if person and rng.random() < (0.45 if who.organisation else 0.16):
            form = any_of("titled_forms" if is_for else "signed_forms", rng)
            title, role = any_of("titles", rng), any_of("roles", rng)
            person = filled_in(form, Field.TITLE, name=person, title=title, role=role)
        if rng.random() < polite:
            last = cue(any_of(ending if person or not is_for else "firm_honorifics", rng))
        else:
            last = Marked()
        firm = joined([who.organisation, who.department])
        above = [who.organisation, who.department] if rng.random() < 0.3 else [firm]
        if not person:
            *above, final = filter(None, above)
            return [*above, final + last]
        if is_for and not firm and rng.random() < 0.07:
            host = filled_in(any_of("host_forms", rng), Field.TITLE, name=self.person(rng))
            return [host, person + last] if rng.random() < 0.6 else [host + " " + person + last]
        if is_for and firm and rng.random() < 0.2:
            attention = cue(any_of("attention", rng)) + joined([who.department, person + last])
            return [who.organisation + cue(rng.choice(["", " 귀중"])), attention]
        if firm and rng.random() < 0.12:
            return [
                person + last + "(" + firm + ")" if rng.random() < 0.5 else firm + "(" + person + ")" + last
            ]
        *above, final = above
        rows = (
            [*above, joined([final, person + last])]
            if rng.random() < 0.45
            else [*above, final, person + last]
        )
        return list(filter(None, rows))


def _latin_rows(who: Addressed, rng: random.Random) -> list[Marked]:
    person, firm = who.person, who.organisation
    if person and rng.random() < 0.3:
        person = marked(any_of("latin_titles", rng), Field.TITLE) + " " + person
    if person and rng.random() < (0.4 if firm else 0.05):
        person = cue(any_of("latin_attention", rng)) + person
    elif person and firm and rng.random() < 0.2:
        firm = cue(rng.choice(["c/o ", "C/O "])) + firm
    rows = list(filter(None, [person, who.department, firm]))[:: rng.choice([1, 1, -1])]
    return [joined(rows, rng.choice([", ", " / "]))] if rng.random() < 0.15 else rows


def initials(rng: random.Random) -> str:
    """Invent two to four capitals."""
    return "".join(rng.choices(string.ascii_uppercase, k=rng.randint(2, 4)))


def latin_word(rng: random.Random) -> str:
    """Invent a word that could be a name in some language."""
    simple = rng.random() < 0.4

    def syllable() -> str:
        if simple:
            return rng.choice("bdfghjklmnprstvwyz") + rng.choice("aeiou")
        return any_of("onsets", rng) + any_of("nuclei", rng) + any_of("codas", rng) * (rng.random() < 0.45)

    return "".join(syllable() for _ in range(rng.randint(1 + simple, 3 + simple))).capitalize()


def latin_person(rng: random.Random) -> str:
    """Invent a romanised Korean name, or a foreign one."""
    if rng.random() < 0.35:
        first, second = (romanised(one) for one in rng.choices(words_of("given_syllables"), k=2))
        given = first.capitalize() + rng.choice([second, second, "-" + second, " " + second.capitalize()])
        name = rng.choice(["{} {}", "{} {}", "{1} {0}", "{}, {}"]).format(
            any_of("latin_surnames", rng), given
        )
    else:
        name = " ".join(latin_word(rng) for _ in range(rng.choices([1, 2, 3, 4], [12, 68, 17, 3])[0]))
    return rng.choices([name, name.upper(), name.lower()], [62, 33, 5])[0]


def latin_firm(rng: random.Random) -> str:
    """Invent a firm's name in Latin letters."""
    name = f"{rng.choice([latin_word(rng), latin_word(rng), initials(rng)])} {any_of('latin_trades', rng)}"
    name += rng.choice(["", "", " Co., Ltd.", " Inc.", " Corp.", " LLC", " GmbH", " Ltd"])
    return name.upper() if rng.random() < 0.3 else name


def masked_name(name: str, rng: random.Random) -> str:
    """Hide some of a name's characters, in one of the ways that carriers do."""
    last = len(name) - 1
    hidden = rng.choice(
        [[1], [1], [1], [last], [last], [1, 3], range(1, max(2, last)), range(last // 2 + 1, 99)]
    )
    return "".join("*" if place in hidden and one != " " else one for place, one in enumerate(name))


def telephone(rng: random.Random, masks: bool, labelled: float = 0.3) -> Marked:
    """Invent nobody's number: no exchange starts with 0, and no firm's short number with 19."""
    area = rng.choice(
        ["010", "010", "010", "02", "070", f"050{rng.randint(0, 8)}", f"0{rng.randint(31, 64)}"]
    )
    groups = [area, f"0{rng.randrange(1000):03}"[: rng.choice([3, 4, 4])], f"{rng.randrange(10_000):04}"]
    kind = rng.random()
    if kind < 0.1:
        groups = [f"19{rng.randint(22, 99)}", groups[2]]
    elif kind < 0.16:
        groups[0] = rng.choice(["+82 ", "+82-", "82", "+1 ", "+86 ", "0082"]) + area[1:]
    if masks:
        groups[rng.choice([-1, -1, -1, 1])] = "****"
    if masks and rng.random() < 0.08:  # a number that was not given
        groups = ["", "", "****"][rng.randrange(3) :]
    number = marked(rng.choices(["-", "", " ", "."], [82, 10, 4, 4])[0].join(groups), Field.TELEPHONE)
    return cue(any_of("telephone_cues", rng) * (rng.random() < labelled)) + number
