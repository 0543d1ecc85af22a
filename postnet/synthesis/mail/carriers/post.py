"""Lays out Korea Post's two parcel labels and other countries' EMS forms. On each the sender is first."""

from postnet.address.tagging.fields import Field
from postnet.synthesis.mail.carriers.waybill import Column, Waybill
from postnet.synthesis.text import matter
from postnet.synthesis.text.correspondents import Correspondent
from postnet.synthesis.text.marked import cue, joined, marked
from postnet.synthesis.text.vocabulary import any_of


def contract(label: Waybill) -> None:
    """Print the contract label, which has the recipient's postcode only at the left, under its barcode."""
    rng, to = label.rng, label.to
    label.shape(1.45, 2.3)
    _blank_and_sender(label, 0.85)
    own = label.party("recipient", 45, 37, 98)
    address = joined(to.rows("{region} {street} {flat} {note}", rng))
    if rng.random() < 0.4 and " " in to.street.text:  # the building's number starts the larger row
        cut = address.text.index(to.street.text) + to.street.text.rindex(" ")
        own.add(address[:cut], 0.8).add(address[cut:], 1.1, True)
    else:
        own.add(address, bold=True)
    own.y += rng.uniform(0, 6)
    own.add(to.who.shortest + cue(rng.choice([" 님", "님"])), 1.1, True, 1).add(to.telephone, 0.85)
    _postcode(label, own, 52)
    label.goods(2, 76, 38, 3)


def counter(label: Waybill) -> None:
    """Print the counter's label, with the province and city small above three tight rows in bold."""
    rng, to = label.rng, label.to
    label.shape(1.3, 3.4)
    label.tint((40, 34, 99, 71))
    _blank_and_sender(label, 0.48)
    own = label.party("recipient", 44, 35, 101).add(joined(to.region[:2]), 0.55)
    note = marked(f"({to.locality.text})" if to.locality and to.street else "", Field.DETAIL)
    own.add(joined([*to.region[2:], to.street or to.lot]), bold=True)
    own.add(joined(to.rows("{inside}", rng)) + note, bold=True, most=3)
    own.add(to.who.shortest, 0.8, True, 1).beside(to.telephone, 72, 0.55).add(to.telephone, 0.55)
    _postcode(label, own, 36)
    label.party("recipient_copy", 2, 60, 38).add(matter.weight(rng) + " " + to.who.shortest, 0.55, most=1)
    label.text(label.extras.consignment(), 2, 70, 38, 0.55)


def _blank_and_sender(label: Waybill, size: float) -> None:
    rng, to, scale = label.rng, label.to, 2.76 / label.type.size
    label.rules((1, 1, 40, 99), (40, 1, 99, 16), (40, 16, 99, 35), (40, 35, 99, 71), (40, 71, 99, 99))
    label.caption(rng.choice(["우체국소포", "우체국택배", "계약소포"]), 8, 3, 1.3 * scale)
    label.text(f"접수국: {label.extras.branch(label.sender)} {matter.date(rng)}", 2, 12, 38, 0.7 * scale)
    label.text(f"{matter.weight(rng)} 요금: {matter.fare(rng)}", 2, 24, 38, 0.75 * scale)
    for x, right in ((41, 51), (63, 74), (86, 98)):
        label.code(x, 3, right, 3 * scale)
    for x in (52, 75):
        label.text(label.extras.branch(to), x, 6, x + 10, scale, "routing")
    label.cue("보낸분", (40.5, 17, 44, 34), "sender", False)
    label.cue("받는분", (40.5, 37, 44, 69), "recipient", False)
    sender = label.party("sender", 45, 17.5, 88).add(joined(label.sender.any_rows(rng, 0)), size, most=2)
    sender.beside(label.sender.postcode, 89, size).add(label.sender.who.shortest, size, most=1)
    sender.add(label.sender.telephone, 0.9 * size)
    label.text(f"등기번호: {matter.tracking_number(rng)}", 43, 73, 90, scale)
    label.barcode((47, 79, 90, 92))
    label.caption(any_of("label_notices", rng), 43, 95, 0.55 * scale)


def _postcode(label: Waybill, own: Column, top: float) -> None:
    label.barcode((5, top, 33, top + 12), label.to.postcode.text)
    own.x, own.y = 13, top + 13
    own.add(label.to.postcode, 2.76 / label.type.size)


def ems(label: Waybill) -> None:
    """Print a dense customs form, on which the city, the postcode and the country have their own fields."""
    rng = label.rng
    label.shape(1.4, 1.45)
    label.rules(
        (2, 18, 48, 55), (48, 18, 98, 55), *((2, y, 68, y + 6) for y in range(58, 88, 6)), (68, 58, 98, 96)
    )
    label.caption("EMS", 14, 3, 3.5)
    label.caption(label.extras.foreign_words(), 30, 5, 1.5)
    label.barcode((62, 3, 94, 11))
    label.text(
        f"E{rng.choice('ABEGMN')}{matter.digits(rng, 9)}{rng.choice(['JP', 'CN', 'US'])}", 68, 12, 94, 1.2
    )
    label.captions((3, 11, 35, 17), 2, "customs_words")
    sender = label.sender._replace(who=label.to.who) if rng.random() < 0.15 else label.sender
    for one, role, x, heading in ((sender, "sender", 3, "From"), (label.to, "recipient", 49, "To")):
        more = rng.choice(["", " (Sender)" if x == 3 else " (Addressee)", f" {label.extras.foreign_words()}"])
        label.caption(rng.choice([heading, heading.upper()]) + more, x, 19, 0.9, f"{role}_cue")
        _ems_party(label, label.party(role, x + rng.uniform(0, 4), rng.uniform(23, 27), x + 45), one, x)
    for x in (3, 30, 48):
        label.caption(any_of("customs_words", rng), x, 59.5, 0.75)
    for y in range(65, rng.randint(66, 84), 6):
        label.text(any_of("latin_goods", rng), 4, y, 30, 1)
        label.text(str(rng.randint(1, 9)), 36, y, 42, 1)
        label.text(f"{rng.choice(['USD', 'JPY', ''])} {rng.randint(1, 9000)}".strip(), 52, y, 67, 1)
    label.captions((69, 60, 76, 94), 6, "customs_words")
    label.captions((25, 84, 45, 99), rng.randint(0, 3), "customs_notices")
    for place in ((rng.uniform(2, 80), rng.choice([1, 9, 14, 56, 86, 93])) for _ in range(rng.randint(2, 8))):
        words = rng.choice([label.extras.foreign_words(), label.sender.country.text])
        label.caption(words, *place, rng.uniform(0.5, 1))
    label.captions((3, 90, 20, 99), 2, "customs_words")


def _ems_party(label: Waybill, own: Column, one: Correspondent, left: float) -> None:
    rng = label.rng
    for name in filter(None, one.who):
        own.add(name, most=1)
    *near, city = one.region
    forms = [
        "{lot} {street}|{inside}",
        "{lot} {inside}|{street}",
        "{lot} ({street}) {inside}",
        "{inside}, {street}",
    ]
    rows = (
        one.rows(rng.choice(forms), rng)
        if one.street and one.locality
        else [joined([one.flat, one.street or one.lot])]
    )
    for row in (
        [*rows[:-1], joined([rows[-1], *near], ", ")] if rng.random() < 0.4 else [*rows, joined(near, ", ")]
    ):
        own.add(row)
    fields = [("City", city), ("Postal Code", one.postcode), ("Country", one.country), ("Tel", one.telephone)]
    rng.shuffle(fields)
    top = max(own.y, 43)
    for place, (title, value) in enumerate(fields):
        x, y = left + 23 * (place % 2), top + 5 * (place // 2)
        label.caption(title, x, y, 0.7)
        own.x, own.y, own.right = x + 8, y, x + 26
        own.add(value, most=1)
