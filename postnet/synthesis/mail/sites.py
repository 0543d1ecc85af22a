"""Draws one site's mail, with its roster: pieces for its people, for strangers, and for elsewhere."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from postnet.address.tagging.fields import Field
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.choices import Choices
from postnet.synthesis.mail.envelopes import Envelope, save_envelopes
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.text.correspondents import Correspondent, correspondent
from postnet.synthesis.text.destinations import Destination, invent_destination
from postnet.synthesis.text.marked import Marked, marked
from postnet.synthesis.text.people import Addressed
from postnet.synthesis.text.rosters import InventedRoster, Naming

ROSTER_FILE = "roster.csv"
ELSEWHERE, NO_STREET, LOCAL_SENDER = 0.03, 0.2, 0.2  # shares of the pieces


class SiteMailMaker:
    """Mail for one building with so many `people`. `composed_share` is of any kind, and the rest is plain."""

    def __init__(
        self, fonts: FontSet, hand_share: float, people: int, seed: int, composed_share: float = 0.0
    ) -> None:
        self.fonts, self.hand_share, self._composed_share = fonts, hand_share, composed_share
        self._plain, self._seed, rng = MailMaker(fonts, hand_share), seed, random.Random(f"site {seed}")
        self.phrases = self._plain.phrases
        self.address = invent_destination(self.phrases, rng)
        self.name = self.phrases.place(rng) + rng.choice(["대학교", "연구원", "병원", "전자"])
        self.roster = InventedRoster(self.phrases.people, people, rng)

    @property
    def area(self) -> str:
        """Name the building, as `--area` takes it."""
        assert self.address.parts
        building = self.address.parts.building
        region = building.sido, building.sigungu, building.zone.eupmyeon
        return " ".join([*filter(None, region), building.road, str(building.number)])

    def make(self, index: int) -> Envelope:
        """Draw a piece. Its label's `place` is where it belongs, and null where the roster cannot tell."""
        rng = random.Random(f"site mail {self._seed} {index}")
        naming = self.roster.naming(rng)
        if rng.random() < self._composed_share:
            piece = _ComposedMail(self, naming).make(self._seed, index)
        else:
            name = f"site envelope {self._seed} {index}"
            by_hand = self.fonts.writes_by_hand and rng.random() < self.hand_share
            piece = self._plain.make_plain(name, self._destination(naming, rng), name, by_hand)
        return Envelope(piece.jpeg, piece.label | self._truth(naming, piece.label))

    def save(self, folder: Path, count: int) -> Iterator[Path]:
        """Write the roster and a labelled folder of `count` pieces, yielding each path."""
        self.roster.save(folder / ROSTER_FILE)
        return save_envelopes(folder, map(self.make, range(count)), count)

    def _destination(self, naming: Naming, rng: random.Random) -> Destination:
        is_elsewhere = rng.random() < ELSEWHERE
        destination = invent_destination(self.phrases, rng) if is_elsewhere else self.address
        assert destination.parts
        building, _, postcode = destination.parts
        has_street = is_elsewhere or rng.random() >= NO_STREET
        words = self.phrases.road_address(building, rng) if has_street else self.phrases.region(building, rng)
        address = " ".join(words + [self.name] * (not is_elsewhere and rng.random() < 0.8 - 0.4 * has_street))
        names = self.phrases.people.name_rows(self.addressed(naming, rng), rng, "honorifics", 0.85)
        lines = [address, *filter(None, [naming.detail]), *(row.text for row in names)]
        lines += [self.phrases.postcode(postcode, rng)] * (not has_street or rng.random() < 0.85)
        return Destination(lines, destination.truth)

    def addressed(self, naming: Naming, rng: random.Random) -> Addressed:
        is_named = not naming.person or naming.department or rng.random() < 0.2
        return Addressed(
            marked(naming.person, Field.PERSON),
            marked(self.name if is_named else "", Field.ORGANISATION),
            marked(naming.department, Field.DEPARTMENT),
        )

    def _truth(self, naming: Naming, label: dict[str, Any]) -> dict[str, str | None]:
        if any(label.get(key) != value for key, value in self.address.truth.items()):
            return {"template": "not for the site", "place": None}
        shown = "".join("".join(line["text"].split()) for line in label.get("all_lines", label["lines"]))
        has_department = "".join(naming.department.split()) in shown or label.get("department")
        place = naming.place if has_department else naming.place_by_name
        if naming.person and not label.get("person", True):  # the form prints only the organisation
            place = self.roster.offices.get(naming.department) if has_department else None
        return {"template": naming.kind, "place": place}


class _ComposedMail(MailMaker):
    """Any kind of piece for one addressee. The site sent what is returned, and some of the rest."""

    def __init__(self, site: SiteMailMaker, naming: Naming) -> None:
        super().__init__(site.fonts, site.hand_share, unaddressed_share=0.05, phrases=site.phrases)
        self._site, self._naming = site, naming

    def _correspondents(
        self, choices: Choices, style: str, destination: Destination, rng: random.Random
    ) -> tuple[Correspondent, Correspondent]:
        def at_the_site(naming: Naming) -> Correspondent:
            one = correspondent(
                self.phrases, self._site.address, self._site.addressed(naming, rng), False, rng
            )
            return one._replace(estate=naming.detail, flat=Marked())

        to, sender = super()._correspondents(choices, style, destination, rng)
        if style == "ems":  # whose form takes only Latin letters; it is for elsewhere
            return to, sender
        local = at_the_site(self._site.roster.naming(rng))
        if choices.event == "returned":
            return to, local
        return at_the_site(self._naming), local if rng.random() < LOCAL_SENDER else sender
