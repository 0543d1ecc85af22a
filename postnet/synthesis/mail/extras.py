"""Makes what competes with the recipient's block: postage, advertising, codes, goods and messages."""

import random

from postnet.synthesis.mail.elements import (
    Mark,
    Text,
    Tile,
    Type,
    column,
    line,
    mark,
    paragraph,
    row,
    square,
)
from postnet.synthesis.text import matter
from postnet.synthesis.text.correspondents import Correspondent, correspondent
from postnet.synthesis.text.destinations import invent_destination
from postnet.synthesis.text.marked import Marked, joined
from postnet.synthesis.text.people import initials, latin_word
from postnet.synthesis.text.phrases import Phrases
from postnet.synthesis.text.vocabulary import any_of, words_of


class Extras:
    """Invents other matter. A method that takes a `width` gives a tile of at most about so many mm."""

    def __init__(self, phrases: Phrases, rng: random.Random) -> None:
        self._phrases, self._rng = phrases, rng

    def postage(self) -> Tile:
        """Make a stamp, or a printed mark of paid postage."""
        rng = self._rng
        if rng.random() < 0.5:
            return mark("stamp", rng.uniform(18, 30), rng.uniform(20, 30))
        kind = Type.printed(rng, 7, 10)
        texts = [
            self._phrases.place(rng) + "우체국",
            rng.choice(["요금별납", "요금후납", "우표", "우편요금"]),
        ]
        words = column([line(text, "postage", kind) for text in texts], rng.uniform(1.5, 5), 0.5)
        return words.within(25, 25).padded(1, 0).on(rng.choice(["ring", "border"]), kind.level)

    def postmark(self) -> Tile:
        """Make a dated ring beside its waves."""
        kind = Type.printed(self._rng, 7, 10)._replace(level=self._rng.randint(40, 150))
        texts = [self._phrases.place(self._rng), matter.date(self._rng), "KOREA"][: self._rng.randint(2, 3)]
        dated = column([line(text, "postage", kind) for text in texts], 2.5, 0.5).fitted(22, 18)
        return row(
            [dated.within(26, 26).on("ring", kind.level), self.waves()][:: self._rng.choice([1, -1])], 1
        )

    def waves(self) -> Tile:
        """Make the waves that cancel a stamp."""
        rng = self._rng
        return mark("waves", rng.uniform(20, 60), rng.uniform(12, 22), rng.randint(40, 160))

    def barcode(self, width: float) -> Tile:
        """Make a 2-D code, or a barcode that may have its number beneath."""
        rng = self._rng
        if rng.random() < 0.25:
            return square("matrix", min(width, rng.uniform(8, 22)))
        bars = mark("barcode", min(width, rng.uniform(30, 80)), rng.triangular(4, 22, 10))
        if rng.random() < 0.3:
            return bars
        number = line(matter.tracking_number(rng), "other", Type.printed(rng, 6, 13))
        return column([bars, number], rng.uniform(0.5, 2), 0.5).fitted(width, 40)

    def large_code(self, width: float) -> Tile:
        """Set a sorting code in large type."""
        return self._large(matter.sorting_code(self._rng), "routing", width, 60)

    def echo(self, recipient: Correspondent, width: float) -> Tile:
        """Repeat a part of the address very large, for the courier."""
        parts: list[Marked | str] = [
            recipient.street,
            self.district(recipient),
            joined([recipient.street, recipient.flat]),
            joined([recipient.lot, recipient.estate, recipient.flat]),
            recipient.postcode,
        ]
        text = self._rng.choice(list(filter(None, parts)))
        role = "routing" if isinstance(text, str) else "recipient_copy"
        return self._large(text, role, width, 30).grouped(self._rng.getrandbits(30) + 1)

    def region_code(self, recipient: Correspondent, width: float) -> Tile:
        """Set a sorting code that names the destination's region."""
        text = self._rng.choice([self.branch(recipient), self.branch(recipient), self.district(recipient)])
        return self._large(text + self._rng.choice(["", "", f" {self.driver()}"]), "routing", width, 40)

    def branch(self, near: Correspondent) -> str:
        """Name the carrier's office that serves an address."""
        rng = self._rng
        names = [*(word.text for word in near.region), near.locality.text, self._phrases.place(rng)]
        name = rng.choice(list(filter(None, names)))
        name = name[: max(2, len(name) - 1)][:4] + rng.choice(["", "", self._phrases.place(rng)[:2]])
        return name + rng.choice(
            ["", "", "(대)", "M", "집", str(rng.randint(1, 9)), f"-{matter.sorting_code(rng)}"]
        )

    def district(self, near: Correspondent) -> str:
        """Name an address's district and locality, as routing text does."""
        return joined([*near.region[1:][-self._rng.randint(1, 2) :], near.locality]).text

    def driver(self) -> str:
        """Invent a driver's name, which may follow a code."""
        rng = self._rng
        return rng.choice(["", f"{matter.sorting_code(rng)} "]) + self._phrases.people.person(rng)

    def carrier(self) -> str:
        """Invent a carrier's name."""
        return self._phrases.place(self._rng) + self._rng.choice(matter.CARRIERS)

    def consignment(self) -> str:
        """Say what is in a parcel, in a shop's own words."""
        rng, phrases = self._rng, self._phrases
        makers = [
            phrases.word,
            phrases.word,
            phrases.people.loanword,
            initials,
            matter.sorting_code,
            matter.goods,
        ]
        words = [rng.choice(makers)(rng) for _ in range(rng.randint(1, 5))]
        return rng.choice([matter.goods(rng), any_of("latin_goods", rng), " ".join(words), " ".join(words)])

    def motto(self) -> str:
        """Invent a few words of any kind, such as a service's name."""
        rng, words = self._rng, [self._phrases.word, self._phrases.word, latin_word, self._phrases.place]
        last = rng.choice(["", "", "", "배송", "발송", "운송", "특송", "불가", "안내", "고객"])
        return " ".join([*(rng.choice(words)(rng)[:8] for _ in range(rng.randint(1, 2))), last]).strip()

    def foreign_words(self) -> str:
        """Invent a run of Hanja."""
        return "".join(self._rng.choices(words_of("hanja"), k=self._rng.randint(2, 7)))

    def endorsement(self, width: float) -> Tile:
        """Frame a word, which unlike a return stamp sends nothing back."""
        rng, kind = self._rng, Type.printed(self._rng, 10, 24)
        listed = any_of("endorsements" if rng.random() < 0.7 else "no_returns", rng)
        text = rng.choice([listed, self.motto()])
        return line(text, "other", kind).padded(2, 2).on("border", kind.level).fitted(width, 30)

    def headlines(self, width: float) -> Tile:
        """Set a line of a magazine's cover, or a few in one type."""
        rng, kind = self._rng, Type.printed(self._rng, 12, 50)
        if rng.random() < 0.5:
            return self._large(self._headline(), "advertising", width, 70)
        rows = [line(self._headline(), "advertising", kind) for _ in range(rng.randint(2, 4))]
        return column(rows, rng.uniform(0.3, 0.9) * kind.size, rng.choice([0, 0, 0.5, 1])).fitted(width, 90)

    def counter(self, width: float, height: float, clear: float) -> Tile:
        """Fill the `clear` mm above a label in a photo: a scale or a notice, and the carton's writing."""
        rng = self._rng
        digits = Type.printed(rng, 40, 90)
        keys = [
            line(any_of("scale_words", rng), "stray", Type.printed(rng, 7, 13))
            for _ in range(rng.randint(2, 6))
        ]
        scale = column([line(matter.digits(rng, rng.randint(2, 4)), "stray", digits), row(keys, 5)], 8, 1)
        notice = column([self.notice(0.7 * width), self.particulars(0.7 * width)], 4)
        top = (scale if rng.random() < 0.8 else notice).padded(6, 6).on("fill", rng.randint(150, 240))
        top = top.padded(5, 5).on("fill", rng.randint(10, 120)).fitted(width, max(5, 0.5 * clear))
        items: list[Text | Mark] = [*mark("picture", width, max(1, 0.6 * clear)).items]
        items += top.at(rng.random() * (width - top.width), 0)
        pen = Type(rng.getrandbits(30), rng.uniform(7, 16), rng.randint(0, 60), 1.0, True, True)
        scrawl = rng.choice(
            [self._phrases.people.person(rng), matter.sorting_code(rng), matter.digits(rng, 3)]
        )
        for tile in (line(scrawl, "stray", pen), self.notice(0.5 * width)):
            if rng.random() < 0.5 and tile.height < 0.35 * clear:
                items += tile.at(rng.uniform(0, 0.6) * width, rng.uniform(0.6 * clear, clear - tile.height))
        return Tile(width, height, tuple(items))

    def old_label(self, width: float, height: float) -> Tile:
        """Lay out a label from a carton's last journey, with its address in the middle."""
        parts = [self.large_code(width), self.particulars(width), self.barcode(width)]
        parts.insert(
            2, paragraph([self._address()], "stray", Type.printed(self._rng, 7, 10), width, self._rng)
        )
        return column(parts, 4).fitted(width, height).within(width, height)

    def brand(self, width: float) -> Tile:
        """Set a carrier's logo and name."""
        rng = self._rng
        name = self._large(self.carrier(), "other", width, 24)
        return row([square("logo", 1.5 * name.height, rng.randint(0, 150)), name], 2).fitted(width, 30)

    def particulars(self, width: float) -> Tile:
        """Set a few lines about the consignment."""
        rng, kind = self._rng, Type.printed(self._rng, 6, 12)
        of_goods = rng.random() < 0.4
        texts = [
            self.consignment() if of_goods else matter.particular(rng)
            for _ in range(rng.choice([1, 1, 2, 3, 4]))
        ]
        return paragraph(texts, "other", kind, width, rng)

    def notice(self, width: float) -> Tile:
        """Set a notice, an instruction or a motto."""
        rng = self._rng
        listed = any_of(rng.choice(["no_returns", "no_returns", "instructions", "label_notices"]), rng)
        prose = " ".join(self._phrases.word(rng) for _ in range(rng.randint(1, 6)))
        text = rng.choice(
            [self._phrases.notice(rng), rng.choice(matter.HANDLING), listed, listed, prose, self.motto()]
        )
        if len(text) < 9 and rng.random() < 0.6:
            return self._large(text, "other", width, 30)
        return paragraph([text], "other", Type.printed(rng, 6, 11), width, rng)

    def advertising(self, width: float, with_address: bool) -> Tile:
        """Set an advertisement, which may have a picture and the address of a venue."""
        rng, kind = self._rng, Type.printed(self._rng, 6, 13)
        offer = rng.choice([matter.filled(rng.choice(matter.OFFERS), rng), self._phrases.slogan(rng)])
        texts: list[Marked | str] = [self._phrases.notice(rng) for _ in range(rng.randint(0, 2))]
        if with_address:
            texts.insert(rng.randint(0, len(texts)), self._venue())
        parts = [self._large(offer, "advertising", width, 48)] * (rng.random() < 0.8 or not texts)
        parts += [paragraph(texts, "advertising", kind, width, rng)]
        if rng.random() < 0.25:
            parts.insert(0, mark("picture", rng.uniform(0.4, 1) * width, rng.uniform(12, 40)))
        tile = column(parts, rng.uniform(1.5, 5), rng.choice([0, 0.5]))
        return tile.padded(2, 2).on("border", kind.level) if rng.random() < 0.25 else tile

    def footer(self, sender: Correspondent, width: float) -> Tile:
        """Set the sender's address once more, or that of a branch."""
        rng, kind = self._rng, Type.printed(self._rng, 6, 9)
        own = joined([*sender.any_rows(rng, 0), sender.telephone])
        return paragraph([rng.choice([own, self._venue()])], "advertising", kind, width, rng)

    def message(self, kind: Type, width: float) -> Tile:
        """Set a personal message, which may have a greeting and a signature."""
        rng = self._rng
        texts = [matter.message(rng, rng.randint(2, 6))]
        if rng.random() < 0.4:
            texts.insert(0, self._phrases.people.person(rng) + rng.choice([" 님", "에게", "께"]))
        if rng.random() < 0.5:
            texts.append(self._phrases.people.person(rng) + rng.choice([" 드림", " 올림", "가"]))
        return paragraph(texts, "message", kind, width, rng)

    def _headline(self) -> str:
        """Invent a headline, which may name a place or a road, and count something."""
        rng, phrases = self._rng, self._phrases
        building = phrases.building(rng)
        region = phrases.region(building, rng)[: rng.randint(1, 2)]
        place = " ".join(
            [*region, *[building.road] * (rng.random() < 0.4), *[phrases.word(rng)] * rng.randint(0, 1)]
        )
        count = f"{rng.randint(1, rng.choice([12, 100, 2030]))}{phrases.word(rng)[: rng.randint(0, 2)]}"
        words = [
            any_of("headlines", rng),
            place,
            phrases.word(rng),
            phrases.people.person(rng),
            phrases.word(rng),
        ]
        return " ".join([*rng.sample(words, rng.randint(1, 3)), *[count] * (rng.random() < 0.4)])

    def _venue(self) -> Marked:
        rng, phrases = self._rng, self._phrases
        lead = rng.choice(["", rng.choice(matter.VENUES) + rng.choice([":", ""]), phrases.people.firm(rng)])
        return joined([lead, self._address(), rng.choice(["", phrases.telephone(rng)])])

    def _address(self) -> Marked:
        rng, phrases = self._rng, self._phrases
        who = phrases.people.addressed(rng, 1, 0, False)
        return joined(
            correspondent(phrases, invent_destination(phrases, rng), who, False, rng).any_rows(rng, 0.1)
        )

    def _large(self, text: Marked | str, role: str, width: float, most_points: float) -> Tile:
        rng, kind = self._rng, Type.printed(self._rng, 12, most_points)
        if rng.random() < 0.2:
            light = line(text, role, kind._replace(level=245)).padded(0.4 * kind.size, 0.3 * kind.size)
            return light.on("fill", rng.randint(0, 120)).fitted(width, 40)
        return line(text, role, kind).fitted(width, 40)
