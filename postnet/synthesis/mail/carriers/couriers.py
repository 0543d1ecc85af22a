"""Lays out five private carriers' labels. None prints a postcode, and most add the lot to the road."""

from postnet.address.tagging.fields import Field
from postnet.synthesis.mail.carriers.waybill import Waybill
from postnet.synthesis.text import matter
from postnet.synthesis.text.correspondents import Correspondent
from postnet.synthesis.text.marked import Marked, joined, marked
from postnet.synthesis.text.vocabulary import any_of


def cj(label: Waybill) -> None:
    """Print CJ's label, on which the sender follows the recipient's large lot line without a gap."""
    rng, to, variant = label.rng, label.to, label.rng.random()
    form = rng.choice(["{region} {street} {flat} {note}", "{region} {street} {note} {inside}"])
    address = joined(to.rows(form + " [{lot}]" * (rng.random() < 0.3), rng))
    if variant < 0.17:
        _cj_with_stubs(label, address)
        return
    label.shape(rng.choice([1.3, 1.6]), 2.2)
    right = 68 if variant > 0.85 else 97
    label.rules((1, 1, 99, 8), (1, 26, 99, 56), (1, 56, 99, 86))
    label.tint((1, 86, 60, 99))
    label.caption("운송장번호", 2, 3)
    label.text(matter.tracking_number(rng), 14, 2, 50, 1.3)
    label.text(matter.date(rng), 54, 3, 70, 0.9)
    label.caption(label.extras.carrier(), 80, 3)
    label.barcode((4, 10, 34, 24))
    label.code(38, 10, 92, rng.uniform(4, 4.8))
    label.cue("받는분", (1, 27, 5, 47), "recipient")
    label.cue(["보내", "는분"], (1, 48, 5, 56), "sender")
    own = label.party("recipient", 6, 27, right).contact(to).add(address)
    if right < 97:
        label.rules((70, 26, 99, 47))
        label.party("recipient_copy", 71, 29, 98).add(_short_lot(to), 1.8, True, 2)
    else:
        own.add(_short_lot(to), rng.uniform(1.7, 2.3), True, 1)
    top = max(own.y, rng.uniform(44, 49))
    for x, text in ((62, rng.choice(["극소 1", "1", "소 1"])), (74, matter.fare(rng)), (88, "신용")):
        label.text(text, x, top, x + 10, 0.9)
    size = rng.uniform(0.85, 1)
    sender = label.party("sender", 6, top, 60).contact(label.sender, size)
    sender.right = 98
    sender.add(joined(label.sender.any_rows(rng, 0.1)), size, most=1)
    label.goods(3, sender.y + 2, 90, 4)
    label.caption(any_of("label_notices", rng), 3, 81, 0.6)
    label.text(label.extras.branch(to), 3, 89, 55, 1.7, "routing")
    label.barcode((62, 86, 96, 95))
    label.text(matter.tracking_number(rng), 66, 95.5, 95, 0.7)


def _cj_with_stubs(label: Waybill, address: Marked) -> None:
    rng, to = label.rng, label.to
    label.shape(1.9, 1.7)
    label.rules((1, 1, 55, 99), (55, 1, 99, 36), (55, 36, 99, 70), (55, 70, 99, 99))
    label.code(4, 4, 50, 4.5)
    label.cue("받는분", (1, 26, 4, 54), "recipient")
    own = label.party("recipient", 5, 26, 54).contact(to).add(address).add(_short_lot(to), 1.8, True, 1)
    label.goods(4, own.y + 4, 52, 2)
    label.barcode((6, 80, 44, 94))
    for top in (3, 38):
        label.text(matter.tracking_number(rng), 60, top, 90, 1)
        label.cue("받는분", (55, top + 6, 58, top + 26), "recipient")
        label.party("recipient_copy", 59, top + 7, 98).contact(to, 0.9).add(address, 0.9)
    label.cue(["보내", "는분"], (55, 72, 59, 88), "sender")
    sender = label.party("sender", 60, 73, 98).contact(label.sender, 0.9)
    sender.add(joined(label.sender.any_rows(rng, 0.1)), 0.9, most=2)


def lotte(label: Waybill) -> None:
    """Print Lotte's label, whose address is in lot form with the road last. The sender has none."""
    rng, to = label.rng, label.to
    label.shape(rng.uniform(1.15, 1.3), 2.4)
    label.rules((1, 21, 99, 26), (1, 26, 99, 50), (1, 50, 99, 57), (1, 70, 99, 98))
    label.text(rng.choice("*#+") + matter.sorting_code(rng), 3, 2, 60, 3.2, "routing")
    label.text(label.extras.district(to), 3, 13, 55, 1.6, "routing")
    label.text(label.extras.branch(to), 64, 3, 98, 1.8, "routing")
    label.text(label.extras.driver(), 64, 12, 98, 1.8, "routing")
    label.text(matter.tracking_number(rng), 4, 22, 45, 1)
    label.cue("받는분", (1, 27, 5, 49), "recipient")
    label.cue(["보내", "는분"], (1, 50, 5, 57), "sender")
    label.text(matter.date(rng), 82, 28, 99, 0.85)
    own = label.party("recipient", 6, 27, 82).add(
        joined(to.rows(rng.choice(["{estate} {flat}", "{note} {inside}"]), rng)), 1.4, True, 1
    )
    own.right = 98
    form = rng.choice(["{region} {lot} {inside} ({street})", "{region} {lot} {note} {inside} ({street})"])
    own.contact(to).add(joined(to.rows(form, rng)))
    sender = label.party("sender", 6, max(own.y, 51), 90)
    sender.add(joined([label.sender.who.shortest, label.sender.telephone], " / "), 0.9, most=1)
    label.barcode((56, 58, 94, 67))
    label.captions((2, 59, 20, 69), 2)
    label.text(matter.tracking_number(rng), 24, 64, 54, 1)
    label.goods(4, 73, 90, 4)


def hanjin(label: Waybill) -> None:
    """Print Hanjin's label, with the recipient twice at the right, the first time just above the sender."""
    rng, to = label.rng, label.to
    label.shape(2.0, 1.65)
    address = joined(to.rows("{region} {street} {inside}", rng))
    label.tint((53, 8, 99, 22))
    label.tint((53, 70, 99, 91))
    label.rules((50, 8, 99, 22), (50, 22, 99, 33), (50, 70, 99, 91))
    label.code(3, 4, 24, 4)
    label.code(26, 4, 48, 4)
    label.barcode((3, 22, 20, 32))
    label.text(label.extras.branch(to), 22, 22, 34, 1.2, "routing")
    label.text(label.extras.driver(), 35, 22, 49, 1.8, "routing")
    label.goods(3, 42, 48, 3)
    label.barcode((3, 84, 22, 93))
    label.caption(any_of("label_notices", rng), 3, 95, 0.55)
    label.text(matter.tracking_number(rng), 58, 1, 86, 1.5)
    label.cue("받는분", (50, 8, 53, 22), "recipient", False)
    label.cue("보낸분", (50, 22, 53, 33), "sender", False)
    stub = label.party("recipient_copy", 54, 8, 99).contact(to).add(address, most=2)
    sender = label.party("sender", 54, max(stub.y, 21), 99).contact(label.sender)
    sender.add(joined([*label.sender.rows("{region} {street}", rng), "****"]), most=1)
    label.text(label.extras.driver(), 53, 37, 72, 1.8, "routing")
    label.code(75, 37, 98, 1.8)
    label.barcode((72, 46, 97, 61))
    label.captions((53, 47, 60, 68), 3)
    label.text(matter.tracking_number(rng), 74, 63, 97, 1)
    label.cue(["받는분"], (49, 72, 54, 84), "recipient", False)
    label.cue(["보낸분"], (49, 92, 54, 98), "sender", False)
    own = label.party("recipient", 55, 69, 99).contact(to)
    own.add(address + (" [" + joined([to.locality, to.plot], ", ") + "]"), most=3)
    own.add(joined(to.rows("{lot} {estate} {flat}", rng)), 1.5, True, 1)
    label.party("sender_copy", 55, max(own.y, 92), 99).contact(label.sender, 0.9)


def logen(label: Waybill) -> None:
    """Print Logen's label, with the sender on top, and the road in brackets between the 동 and its lot."""
    rng, to = label.rng, label.to
    label.shape(2.1, 1.6)
    form = "{region} {locality}[{street}] {plot} {inside}"
    label.rules((46, 2, 99, 19), (46, 19, 99, 33), (46, 61, 99, 88))
    label.barcode((2, 3, 22, 22))
    label.code(24, 3, 44, 6)
    label.goods(2, 30, 42, 3)
    label.text(label.extras.driver(), 2, 80, 14, 2.4, "routing")
    label.text(label.extras.branch(to), 15, 72, 30, 2, "routing")
    label.text(f"[{to.locality.text or to.region[-1].text}]", 31, 80, 44, 3, "routing")
    for rows, top, bottom, role in (
        ("보내는분", 2, 19, "sender"),
        ("받는분", 20, 33, "recipient"),
        ("받는분", 62, 86, "recipient"),
    ):
        label.cue(rows, (44.5, top, 47, bottom), role)
    sender = label.party("sender", 48, 3, 101).contact(label.sender)
    sender.add(joined(label.sender.rows(form, rng)), most=2)
    stub = label.party("recipient_copy", 48, max(sender.y, 20), 101).contact(to)
    stub.add(joined(to.rows(form, rng)), most=2)
    label.text(f"{any_of('label_words', rng)} {matter.fare(rng)}", 48, 39, 70, 1)
    label.barcode((76, 38, 97, 52))
    label.party("sender_copy", 48, 48, 74).contact(label.sender, 0.9)
    label.code(74, 54, 90, 1.7)
    own = label.party("recipient", 48, 63, 101).contact(to)
    own.add(joined(to.rows("{region} {locality}[{street}]", rng)))
    own.add(joined(to.rows("{plot} {inside}[{street}]", rng)), 1.4, most=2)
    label.caption(any_of("label_notices", rng), 48, 93, 0.6)


def coupang(label: Waybill) -> None:
    """Print Coupang's label: large codes and barcodes, and no province, name or telephone number."""
    rng, to = label.rng, label.to
    label.shape(1.55, 2.9)
    label.rules((18, 20, 82, 38), (18, 38, 82, 76), (1, 1, 99, 99))
    for x in (2, 85):
        label.barcode((x, 24, x + 13, 72))
    label.text(label.extras.branch(to), 2, 3, 26, 2.4, "routing")
    label.code(30, 3, 68, 2.6)
    label.code(72, 3, 98, 2.6)
    label.text(f"{matter.sorting_code(rng)} {any_of('label_words', rng)}", 48, 23, 81, 2, "routing")
    for x, y in ((19, 21), (3, 78)):
        label.caption("From.", x, y, 0.6, "sender_cue")
        label.caption("To.", x, y + 17, 0.6, "recipient_cue")
    label.party("sender", 19, 32, 60).add(label.sender.who.shortest, 0.5, most=1)
    label.text(any_of("instructions", rng), 21, 42, 80, 0.85)
    to = to._replace(region=to.region[len(to.region) > 2 or (len(to.region) > 1 and rng.random() < 0.5) :])
    rows = to.rows("{region} {street}|{flat} ({lot}, {estate})", rng)
    label.party("recipient", 21, 49, 82).add(rows[0]).add(joined(rows[1:]), 1.2, True, 2)
    label.code(24, 80, 80, 3)
    label.text(matter.date(rng), 3, 88, 22, 0.8)


def _short_lot(to: Correspondent) -> Marked:
    """Write the 동 without its suffix, the lot, and the start of the building's name."""
    estate = marked(to.estate.replace(" ", "")[:6], Field.DETAIL)
    return joined([to.locality[: max(2, len(to.locality) - 1)], to.plot, estate])
