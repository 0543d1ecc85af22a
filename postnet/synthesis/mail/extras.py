"""The blocks that compete with the recipient's: postage, advertising, codes, goods and messages."""

import random

from postnet.synthesis import matter
from postnet.synthesis.destinations import Destination
from postnet.synthesis.mail.elements import Block, Type, column, line, mark, paragraph, row, square
from postnet.synthesis.phrases import Phrases


class Extras:
    """Each method gives a block of at most about `width`."""

    def __init__(self, phrases: Phrases, rng: random.Random) -> None:
        self._phrases, self._rng = phrases, rng

    def postage(self) -> Block:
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

    def postmark(self) -> Block:
        kind = Type.printed(self._rng, 7, 10)._replace(level=self._rng.randint(40, 150))
        texts = [self._phrases.place(self._rng), matter.date(self._rng), "KOREA"][: self._rng.randint(2, 3)]
        dated = column([line(text, "postage", kind) for text in texts], 2.5, 0.5).fitted(22, 18)
        return row(
            [dated.within(26, 26).on("ring", kind.level), self.waves()][:: self._rng.choice([1, -1])], 1
        )

    def waves(self) -> Block:
        rng = self._rng
        return mark("waves", rng.uniform(20, 60), rng.uniform(12, 22), rng.randint(40, 160))

    def barcode(self, width: float) -> Block:
        rng = self._rng
        if rng.random() < 0.25:
            return square("matrix", min(width, rng.uniform(8, 22)))
        bars = mark("barcode", min(width, rng.uniform(30, 80)), rng.triangular(4, 22, 10))
        if rng.random() < 0.3:
            return bars
        number = line(matter.tracking_number(rng), "routing", Type.printed(rng, 6, 13))
        return column([bars, number], rng.uniform(0.5, 2), 0.5).fitted(width, 40)

    def large_code(self, width: float) -> Block:
        return self._large(matter.sorting_code(self._rng), "routing", width, 60)

    def echo(self, recipient: Destination, width: float) -> Block:
        """A part of the address, repeated very large for the courier."""
        assert recipient.parts is not None
        words, detail, postcode, _ = recipient.parts
        parts = [
            " ".join(words[-2:]),
            " ".join(words[1:3]),
            " ".join([*words[-2:], detail]),
            detail,
            postcode,
        ]
        return self._large(self._rng.choice(list(filter(None, parts))), "routing", width, 36)

    def region_code(self, recipient: Destination, width: float) -> Block:
        """A sorting code that names the destination's region."""
        assert recipient.parts is not None
        rng, words = self._rng, recipient.parts.words
        name = rng.choice([words[0][:2], words[1][:-1], words[1], words[-2][:2]]) or words[0]
        number = rng.choice(["", str(rng.randint(1, 9)), " " + matter.sorting_code(rng)])
        return self._large(name + number, "routing", width, 40)

    def brand(self, width: float) -> Block:
        rng = self._rng
        name = self._large(self._phrases.place(rng) + rng.choice(matter.CARRIERS), "other", width, 24)
        return row([square("logo", 1.5 * name.height, rng.randint(0, 150)), name], 2).fitted(width, 30)

    def particulars(self, width: float) -> Block:
        rng, kind = self._rng, Type.printed(self._rng, 6, 12)
        make = rng.choice([matter.particular, matter.particular, matter.goods])
        return paragraph([make(rng) for _ in range(rng.choice([1, 1, 2, 3, 4]))], "other", kind, width, rng)

    def notice(self, width: float) -> Block:
        rng = self._rng
        text = rng.choice([self._phrases.notice(rng), rng.choice(matter.HANDLING)])
        if len(text) < 9 and rng.random() < 0.6:
            return self._large(text, "other", width, 30)
        return paragraph([text], "other", Type.printed(rng, 6, 11), width, rng)

    def advertising(self, width: float, with_address: bool) -> Block:
        rng, kind = self._rng, Type.printed(self._rng, 6, 13)
        offer = rng.choice([matter.filled(rng.choice(matter.OFFERS), rng), self._phrases.slogan(rng)])
        texts = [self._phrases.notice(rng) for _ in range(rng.randint(0, 2))]
        if with_address:
            texts.insert(rng.randint(0, len(texts)), self._venue())
        parts = [self._large(offer, "advertising", width, 48)] * (rng.random() < 0.8 or not texts)
        parts += [paragraph(texts, "advertising", kind, width, rng)]
        if rng.random() < 0.25:
            parts.insert(0, mark("picture", rng.uniform(0.4, 1) * width, rng.uniform(12, 40)))
        block = column(parts, rng.uniform(1.5, 5), rng.choice([0, 0.5]))
        return block.padded(2, 2).on("border", kind.level) if rng.random() < 0.25 else block

    def footer(self, sender: Destination, width: float) -> Block:
        """The sender's address once more, or that of a branch."""
        assert sender.parts is not None
        rng, kind = self._rng, Type.printed(self._rng, 6, 9)
        own = f"{' '.join(sender.parts.words)} {self._phrases.telephone(rng)}"
        return paragraph([rng.choice([own, self._venue()])], "advertising", kind, width, rng)

    def message(self, kind: Type, width: float) -> Block:
        rng = self._rng
        texts = [matter.message(rng, rng.randint(2, 6))]
        if rng.random() < 0.4:
            texts.insert(0, self._phrases.name(rng) + rng.choice([" 님", "에게", "께"]))
        if rng.random() < 0.5:
            texts.append(self._phrases.name(rng) + rng.choice([" 드림", " 올림", "가"]))
        return paragraph(texts, "message", kind, width, rng)

    def _venue(self) -> str:
        rng, phrases = self._rng, self._phrases
        address = " ".join(phrases.road_address(phrases.building(rng), rng))
        lead = rng.choice(["", rng.choice(matter.VENUES) + rng.choice([": ", " "]), phrases.name(rng) + " "])
        return lead + address + rng.choice(["", f" {phrases.telephone(rng)}"])

    def _large(self, text: str, role: str, width: float, most_points: float) -> Block:
        rng, kind = self._rng, Type.printed(self._rng, 12, most_points)
        if rng.random() < 0.2:
            light = line(text, role, kind._replace(level=245)).padded(0.4 * kind.size, 0.3 * kind.size)
            return light.on("fill", rng.randint(0, 120)).fitted(width, 40)
        return line(text, role, kind).fitted(width, 40)
