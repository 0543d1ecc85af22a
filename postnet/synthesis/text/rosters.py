"""Invents a site's roster, and the ways in which senders name the people on it and off it."""

import csv
import random
from pathlib import Path
from typing import NamedTuple

from postnet.address.parsing.romanisation import romanised
from postnet.io.files import replacing
from postnet.io.text import FINALS, VOWELS, is_syllable, jamo_places
from postnet.synthesis.text.people import People, latin_word, masked_name
from postnet.synthesis.text.vocabulary import words_of

# How the addressee is named, each with its share of the mail. A fifth is for strangers.
LISTED = {
    **{"listed": 24, "name alone": 14, "namesake": 6, "namesake alone": 3, "masked": 8, "romanised": 7},
    **{"former name": 2, "code": 5, "room": 3, "short department": 4, "department alone": 4},
}
STRANGERS = {
    **{"stranger": 5, "stranger alone": 3, "similar stranger": 3, "similar stranger alone": 3},
    **{"masked stranger": 2, "romanised stranger": 2, "stranger elsewhere": 1, "stranger's namesake": 1},
}
PEOPLE_A_DEPARTMENT = 40
_HABITS = {  # of passports and business cards
    **{"김": "kim", "이": "lee yi", "박": "park pak", "최": "choi", "정": "jung chung", "강": "kang"},
    **{"조": "cho", "윤": "yoon", "임": "lim", "오": "oh", "신": "shin", "권": "kwon", "안": "ahn"},
    **{"유": "yoo", "문": "moon", "노": "noh roh", "우": "woo", "영": "young", "희": "hee", "아": "ah"},
}
_OLDER = (("eo", "u"), ("u", "oo"), ("g", "k"), ("i", "ee"))


class Member(NamedTuple):
    """A row of the roster. A department's own has no name."""

    name: str
    department: str
    place: str
    other_name: str = ""
    code: str = ""


class Naming(NamedTuple):
    """What a sender writes of an addressee, and where the piece belongs."""

    kind: str
    person: str
    department: str = ""
    detail: str = ""  # a code or a room
    place: str | None = None  # None where the roster cannot tell
    place_by_name: str | None = None  # the same, if the form has no room for the department


class InventedRoster:
    """`count` people, among whom are namesakes, foreigners, and departments that differ by a digit."""

    def __init__(self, people: People, count: int, rng: random.Random) -> None:
        self._people = people
        names = [people.department(rng) for _ in range(max(4, count // PEOPLE_A_DEPARTMENT))]
        names += [f"{stem}{number}팀" for stem in rng.sample(words_of("functions"), 2) for number in (1, 2)]
        houses = {name: f"{rng.randint(1, 60)}동" for name in names}
        self.offices = {name: f"{house} 사무실 {n}" for n, (name, house) in enumerate(houses.items(), 1)}
        self.members: list[Member] = []
        letters, first = rng.choice(["", "A", "KR"]), rng.randrange(10_000, 900_000)
        for number in range(count):
            kind, department, other = rng.random(), rng.choice(list(houses)), ""
            name = rng.choice(self.members).name if kind < 0.08 and number else self._name(rng)
            if kind > 0.96:
                name = f"{latin_word(rng)} {latin_word(rng)}"
            elif kind > 0.86:
                other = self._name(rng) if kind > 0.93 else spelt_in_latin(name, rng)
            room = f"{rng.randint(1, 9)}{rng.randint(1, 30):02}호" if number % 2 else f"우편함 {number + 1}"
            code = f"{letters}{first + number}"
            self.members.append(Member(name, department, f"{houses[department]} {room}", other, code))
        self._by_name: dict[str, list[Member]] = {}
        for member in self.members:
            for name in filter(None, (member.name, member.other_name)):
                self._by_name.setdefault(name, []).append(member)

    def save(self, path: Path) -> None:
        """Write the roster as CSV, with Korean titles."""
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["성명", "부서", "전달처", "다른 이름", "사번"])
            writer.writerows([*(Member("", *office) for office in self.offices.items()), *self.members])

    def naming(self, rng: random.Random) -> Naming:
        """Pick an addressee and a way to name them, by the shares of `LISTED` and `STRANGERS`."""
        kinds = LISTED | STRANGERS
        kind = rng.choices(list(kinds), list(kinds.values()))[0]
        return self._listed(kind, rng) if kind in LISTED else self._stranger(kind, rng)

    def _listed(self, kind: str, rng: random.Random) -> Naming:
        suited = (one for one in rng.sample(self.members, len(self.members)) if self._suits(one, kind, rng))
        member = next(suited, None) or rng.choice(self.members)
        name = member.other_name if kind == "former name" and member.other_name else member.name
        if kind == "department alone":
            return Naming(kind, "", member.department, place=self.offices[member.department])
        alike, written, department = self._by_name[name], name, member.department
        if kind == "masked" or (kind == "code" and rng.random() < 0.4):
            written = masked_name(name, rng)
            alike = [one for own, rows in self._by_name.items() if _fits(written, own) for one in rows]
        elif kind == "romanised":
            written = spelt_in_latin(name, rng)
        if kind == "code":
            label = rng.choice(["사번 ", "고객번호 ", "#", ""])
            return Naming(kind, written, "", label + member.code, member.place, member.place)
        if kind == "room":
            return Naming(kind, written, "", member.place, member.place, member.place)
        alone = _only_place(alike)
        if kind.endswith("alone") or (kind in ("masked", "romanised", "former name") and rng.random() < 0.5):
            return Naming(kind, written, place=alone, place_by_name=alone)
        place = _only_place([one for one in alike if one.department == department])
        shown = _shortened(department, rng) if kind == "short department" else department
        return Naming(kind, written, shown, "", place, alone)

    def _suits(self, member: Member, kind: str, rng: random.Random) -> bool:
        has_namesake = len(self._by_name[member.name]) > 1
        if kind in ("code", "short department"):
            return has_namesake or rng.random() < 0.15
        return {
            "namesake": has_namesake,
            "namesake alone": has_namesake,
            "name alone": not has_namesake,
            "room": has_namesake and member.place.endswith("호"),
            "former name": is_syllable(member.other_name[:1]),
        }.get(kind, True)

    def _stranger(self, kind: str, rng: random.Random) -> Naming:
        member = rng.choice([one for one in self.members if is_syllable(one.name[0])])
        if kind == "stranger's namesake":
            taken = {one.department for one in self._by_name[member.name]}
            department = rng.choice([one for one in self.offices if one not in taken] or [member.department])
            alone = _only_place(self._by_name[member.name])  # which nothing could tell from the listed one's
            return Naming(kind, member.name, department, "", self.offices[department], alone)
        name = member.name
        while name in self._by_name:
            name = _one_jamo_off(member.name, rng) if kind.startswith("similar") else self._name(rng)
        if kind == "masked stranger":
            name = masked_name(name, rng)
        elif kind == "romanised stranger":
            name = spelt_in_latin(name, rng)
        if kind == "stranger elsewhere":
            department = self._people.department(rng)
            return Naming(kind, name, department, place=self.offices.get(department))
        if kind.endswith("alone") or (kind.startswith(("masked", "romanised")) and rng.random() < 0.5):
            return Naming(kind, name)
        return Naming(kind, name, member.department, place=self.offices[member.department])

    def _name(self, rng: random.Random) -> str:
        while not is_syllable((name := self._people.person(rng).replace(" ", ""))[0]):
            pass
        return name


def spelt_in_latin(name: str, rng: random.Random) -> str:
    """Spell a Korean name as its bearer might, in either order. Any other stays as it is."""
    if not is_syllable(name[0]):
        return name
    is_older = rng.random() < 0.5

    def spelt(syllable: str) -> str:
        if syllable in _HABITS and rng.random() < 0.85:
            return rng.choice(_HABITS[syllable].split())
        official = romanised(syllable)
        fitting = [pair for pair in _OLDER if pair[0] in official.replace("ng", "").replace("eu", "")]
        return official.replace(*fitting[0], 1) if is_older and fitting and rng.random() < 0.6 else official

    surname, *given = map(spelt, name)
    first = rng.choice(["".join(given).capitalize(), "-".join(given).capitalize(), " ".join(given).title()])
    written = rng.choice(["{0} {1}", "{1} {0}", "{0}, {1}"]).format(surname.capitalize(), first)
    return written.upper() if rng.random() < 0.3 else written


def _only_place(members: list[Member]) -> str | None:
    places = {member.place for member in members}
    return places.pop() if len(places) == 1 else None


def _fits(masked: str, name: str) -> bool:
    return len(masked) == len(name) and all(one in ("*", own) for one, own in zip(masked, name, strict=True))


def _shortened(department: str, rng: random.Random) -> str:
    """Give its last word, that with another ending, or every other syllable of that."""
    word = department.split()[-1]
    ending = max((one for one in words_of("divisions") if word.endswith(one)), key=len, default="")
    stem = word.removesuffix(ending)
    forms = [stem + rng.choice(["팀", "과", "부"]), stem[::2] + ending[-1:] if len(stem) > 3 else stem]
    return rng.choice(forms + [word] * (word != department))


def _one_jamo_off(name: str, rng: random.Random) -> str:
    """Change one syllable to a common one that shares two of its three jamo, or else to any such."""
    place = rng.randrange(len(name))
    own = jamo_places(name[place])
    common = words_of("given_syllables" if place else "surnames")
    near = [
        one
        for one in common
        if len(one) == 1 and sum(a != b for a, b in zip(jamo_places(one), own, strict=True)) == 1
    ]
    other_vowel = chr(ord(name[place]) + FINALS * (rng.randrange(VOWELS) - own[1]))
    return name[:place] + rng.choice(near or [other_vowel]) + name[place + 1 :]
