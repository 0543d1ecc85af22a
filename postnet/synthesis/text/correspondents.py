"""Invents a sender or a recipient, and writes the address in each of the forms that mail has."""

import random
from typing import Any, NamedTuple

from postnet.address.parsing.romanisation import english_place
from postnet.address.tagging.fields import UNIT, Field
from postnet.synthesis.text.destinations import Destination
from postnet.synthesis.text.flats import estate, flat, inside, latin_estate
from postnet.synthesis.text.latin import KOREA, in_english
from postnet.synthesis.text.marked import Marked, cue, filled_in, joined, marked
from postnet.synthesis.text.people import Addressed, latin_word, telephone
from postnet.synthesis.text.phrases import Phrases
from postnet.synthesis.text.vocabulary import any_of

# Each form is rows, parted by |. Carriers print the lot beside the road, and some put it first.
ROAD_FORMS = (
    *["{region} {street}|{inside}"] * 4,
    *["{region} {street}|{flat} {note}"] * 3,
    *(
        "{region} {locality} {street}|{inside}",
        "{region} {street}|{estate}|{flat}",
        "{region} {street} ({inside})",
    ),
    *("{region} {street} {note}|{flat}", "{region} {street} {note}|{inside}", "{region}|{street}|{inside}"),
)
MIXED_FORMS = (
    *("{region} {street}|{flat} {note} [{lot}]", "{region} {street} ({lot})|{inside}"),
    *("{region} {lot}|{inside} ({street})", "{region} {locality}[{street}] {plot}|{inside}"),
    *("{region} {street}|{flat} ({lot}, {estate})", "{region} {lot} ({street})|{inside}"),
)
LOT_FORM = "{region} {lot}|{inside}"
LATIN_FORMS = (
    *["{inside}|{street}|{region} {postcode}|{country}", "{inside}, {street}|{region} {postcode}|{country}"]
    * 2,
    *("{inside}, {street}|{region}|{postcode}|{country}", "{street}, {inside}|{region}|{country} {postcode}"),
    *("{inside}, {street}|{region}, {postcode}|{country}", "{street}|{inside}|{postcode} {region}|{country}"),
    *("{lot}|{street}, {inside}|{region} {postcode}|{country}", "{inside}|{street}, {region}|{country}"),
    *("{inside}|{street}, {locality}|{region}|{country}|{postcode}", "{region}|{street}|{inside}|{postcode}"),
)
UNDERGROUND_SHARE, BOX_SHARE = 0.005, 0.2  # of the road addresses, and of the others
LATIN_LOT_FORM = "{inside}|{lot}|{region} {postcode}|{country}"


class Correspondent(NamedTuple):
    """The parts of one party's block. An address that is only a lot has no street."""

    who: Addressed
    telephone: Marked
    region: list[Marked]  # word by word
    street: Marked
    locality: Marked  # the 동 or 리, if there is one
    plot: Marked  # the lot's number
    estate: str
    flat: Marked
    postcode: Marked
    country: Marked  # only in Latin letters
    truth: dict[str, Any]  # keys of labels.jsonl

    @property
    def lot(self) -> Marked:
        """The locality with its lot number."""
        parts = [self.locality, self.plot]
        is_western = self.country and len(self.plot) % 2  # senders abroad use either order
        return joined(parts[::-1] if is_western else parts, marked(" ", Field.LOT))

    @property
    def unit(self) -> dict[str, str | None]:
        """The parts of the flat, as a label gives them."""
        parts = {field.name.lower(): self.flat.part(field) for field in UNIT}
        return {name: part and part.replace("지하", "B").replace(" ", "") for name, part in parts.items()}

    def rows(self, form: str, rng: random.Random) -> list[Marked]:
        """Write the address in one of the forms above, without the parts that it lacks."""
        if not self.street and "{street}" in form:
            form = LATIN_LOT_FORM if self.country else LOT_FORM
        form = form if self.estate or self.flat else form.replace(" ({inside})", "")
        form = form if self.estate else form.replace(", {estate}", "")
        notes = [self.locality.text, self.estate]
        note = rng.choice([", ", ", ", ","]).join(filter(None, notes))
        parts: dict[str, Marked | str] = {
            "region": joined(self.region, marked(", " if self.country else " ", Field.REGION)),
            "inside": inside(self.estate, self.flat, rng, latin=bool(self.country)),
            "note": f"({note})" if note else "",
            "lot": self.lot,
        }
        parts = self._asdict() | parts
        rows = (joined(filled_in(row, Field.DETAIL, **parts).split()) for row in form.split("|"))
        return [row[2:] if row.text.startswith(", ") else row for row in rows if row.text.strip(", ")]

    def any_rows(self, rng: random.Random, mixed_share: float) -> list[Marked]:
        """Write the address in a random form. `mixed_share` of Korean ones take a mixed form."""
        forms = LATIN_FORMS if self.country else MIXED_FORMS if rng.random() < mixed_share else ROAD_FORMS
        return self.rows(rng.choice(forms), rng)


def correspondent(
    phrases: Phrases, destination: Destination, who: Addressed, masks: bool, rng: random.Random
) -> Correspondent:
    """Invent the rest of the block of `who`, at a destination that has `parts`.

    With `masks`, the telephone number is partly hidden.
    """
    assert destination.parts is not None
    building, words, postcode = destination.parts
    zone, is_lot = building.zone, "road" not in destination.truth
    region = phrases.region(building, rng) + [zone.eupmyeon] * bool(zone.eupmyeon and rng.random() < 0.92)
    road = words[-3:-1] if words[-2][0].isdecimal() and words[-2] != building.road else words[-2:-1]
    street = rng.choices([" ", ""], [93, 7])[0].join([" ".join(road), words[-1]])
    plot = rng.choice(["{0}", "{0}-{1}", "{0}-{1}", "{0}-{1}번지", "{0}번지", "산{0}"])
    if rng.random() < UNDERGROUND_SHARE and not is_lot:
        street = " ".join([*road, "지하", words[-1]])
    if is_lot and rng.random() < BOX_SHARE:
        street, is_lot = f"{phrases.place(rng)}우체국 사서함 {rng.randint(1, 999)}호", False
    return Correspondent(
        who,
        telephone(rng, masks),
        [marked(word, Field.REGION) for word in region[rng.random() < 0.06 and len(region) > 1 :]],
        marked("" if is_lot else street, Field.STREET),
        marked((zone.dong or zone.ri).partition("(")[0], Field.LOT),
        marked(plot.format(rng.randint(1, 1500), rng.randint(1, 60)), Field.LOT),
        estate(phrases.place, rng) if rng.random() < 0.5 else "",
        flat(rng) if rng.random() < 0.78 else Marked(),
        marked(postcode, Field.POSTCODE),
        Marked(),
        destination.truth,
    )


def romanised(one: Correspondent, who: Addressed, rng: random.Random) -> Correspondent:
    """Write the same place as a sender abroad would, for `who`."""
    road, number = one.truth.get("road", "길"), one.truth.get("number", "")
    _, name, *region = in_english([*(word.text for word in one.region), road, number])
    street = rng.choice(["{}, {}", "{}, {}", "{} {}", "{1} {0}", "{1} {0}"]).format(number, name)
    written = str.upper if rng.random() < 0.25 else str
    return one._replace(
        who=who,
        region=[marked(written(word), Field.REGION) for word in region],
        street=marked(written(street) if number else "", Field.STREET),
        locality=marked(written(english_place(one.locality.text)) if one.locality else "", Field.LOT),
        plot=marked(one.plot.text.strip("산번지"), Field.LOT),
        estate=latin_estate(rng) if one.estate and rng.random() < 0.7 else "",
        flat=flat(rng, latin=True) if one.flat and rng.random() < 0.75 else Marked(),
        country=marked(written(rng.choice(KOREA)), Field.REGION),
    )


def foreigner(who: Addressed, rng: random.Random) -> Correspondent:
    """Invent a sender abroad, at no real place."""
    kind = rng.choice(["Street", "Road", "Avenue", "St.", "Rd", "Blvd", "", "strasse"])
    number = "-".join(str(rng.randint(1, rng.choice([30, 999]))) for _ in range(rng.choice([1, 1, 3])))
    region = [
        latin_word(rng) + rng.choice(["", "", "-ku", "-shi", " City"]) for _ in range(rng.randint(1, 2))
    ]
    return Correspondent(
        who,
        telephone(rng, False),
        [marked(word, Field.REGION) for word in region],
        marked(f"{number} {latin_word(rng)} {kind}".strip(), Field.STREET),
        Marked(),
        Marked(),
        "",
        flat(rng, latin=True) if rng.random() < 0.3 else Marked(),
        marked(f"{rng.randint(10, 999)}{rng.choice(['', '', '-'])}{rng.randint(100, 9999)}", Field.POSTCODE),
        marked(any_of("countries", rng), Field.REGION),
        {},
    )


def written_postcode(one: Correspondent, rng: random.Random) -> Marked:
    """Write a postcode with or without its label. A few senders still write one of six digits."""
    postcode = one.postcode
    if rng.random() < 0.05:
        old = f"{rng.randint(100, 799)}-{rng.choice([rng.randint(1, 95) * 10, rng.randint(700, 960)]):03}"
        labels = ["(우)", "우 ", "우) ", "우편번호 ", *[""] * 3 * bool(one.flat)]
        return cue(rng.choice(labels)) + marked(old, Field.POSTCODE)
    form = rng.choice(
        [*["{code}"] * 9, "(우){code}", "우 {code}", "({code})", "우편번호 {code}", "우) {code}"]
    )
    return filled_in("Zip {code}" if rng.random() < 0.03 else form, Field.CUE, code=postcode)
