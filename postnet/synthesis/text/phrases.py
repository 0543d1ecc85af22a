"""Invents what stands on mail. Addresses come from the directory; names are random syllables."""

import random
import string
from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import accumulate, chain

from postnet.address.directory.buildings import Directory, District
from postnet.address.directory.entries import Building
from postnet.address.directory.regions import locality_forms, region_forms
from postnet.io.text import is_syllable
from postnet.recognition.alphabet import ENCLOSED, PUNCTUATION, build_alphabet, composed_syllables
from postnet.synthesis.text import matter
from postnet.synthesis.text.flats import flat
from postnet.synthesis.text.latin import latin_line
from postnet.synthesis.text.matter import digits
from postnet.synthesis.text.people import People
from postnet.synthesis.text.vocabulary import any_of, words_of

PROSE_SHARE = 0.25  # of training phrases, where there is a word list
JOINED_SHARE = 0.06  # of lines, whose words are joined by small marks
RANDOM_SHARE = 0.25  # of the rest
MATTER_SHARE = 0.13  # of the lines of mail, for what stands on labels and cards
FLAT_SHARE = 0.06  # of the rest
LATIN_SHARE = 0.22  # of the rest
SURNAMES = "김김김이이박박최정강조윤장임한오서신권황안송류전홍고문양손배백허유남심노하곽성차주우구민진"
NAME_SYLLABLES = "민서지수현준우영은진호성연희정윤하재승혜경예주도원태미선아유동상철숙순자훈석환빈규나채린"
ORGANISATIONS = (
    *("초등학교", "중학교", "고등학교", "대학교", "유치원", "병원", "의원", "요양병원", "약국", "주민센터"),
    *("행정복지센터", "우체국", "도서관", "교회", "상사", "산업", "물산", "건설", "전자", "식품", "농협"),
    *("연구소", "사무소", "복지관", "협동조합", "공장", "공단", "재단", "의료원", "지점"),
)
BUILDINGS = (
    *("아파트", "빌딩", "타워", "빌라", "맨션", "오피스텔", "센터", "프라자", "상가", "회관", "하이츠"),
    *("파크", "APT", "마을", "단지"),
)
RECIPIENT_CUES = ("받는 사람", "받는사람", "받는 분", "받는 사람:", "To.", "TO:")
SENDER_CUES = ("보내는 사람", "보내는사람", "보내는 분", "From.", "FROM:")
SLOGAN_ENDINGS = ("고객 감사 대잔치", "소식지", "봄맞이 할인 행사", "정기 총회 안내", "함께 만드는 내일")
NOTICES = (
    "주소가 바뀌면 꼭 알려 주십시오",
    "수취인이 없으면 돌려보내 주세요",
    "중요한 안내문이 들어 있습니다",
    "접거나 구부리지 마십시오",
    "새 회원에게 {n}% 적립 혜택을 드립니다!",
    "상담 전화 {phone} (주말, 공휴일 제외)",
    "{n}월 이용 대금 명세서 재중",
    "환경을 생각하는 재생 용지로 만들었습니다",
    "www.example.com 에서 확인하세요",
)


class Phrases:
    """Invents text from a directory's names.

    `words` maps everyday words to their frequency, since addresses alone lack the commonest syllables.
    """

    def __init__(self, directory: Directory, words: Mapping[str, float] | None = None) -> None:
        self.alphabet = build_alphabet(directory.characters())
        self._districts = [district for district in directory.districts if "buildings" in district.tables]
        self._syllables = list(filter(is_syllable, self.alphabet))
        self._rare = composed_syllables(self.alphabet)
        self.people = People(self.place, self._syllables)
        known = set(self._syllables)
        usable = {word: weight for word, weight in (words or {}).items() if known.issuperset(word)}
        self._words, self._word_weights = list(usable), list(accumulate(usable.values()))

    def common_syllables(self) -> list[str]:
        """List the syllables of the directory's names and of other mail text, commonest first."""
        roads = (road for district in self._districts for road in district.roads)
        regions = (district.sido + district.sigungu for district in self._districts for _ in range(100))
        other = (
            SURNAMES,
            NAME_SYLLABLES,
            *ORGANISATIONS,
            *BUILDINGS,
            *RECIPIENT_CUES,
            *SENDER_CUES,
            "귀하님앞층호번",
        )
        counts = Counter(filter(is_syllable, "".join(chain(roads, regions, other))))
        return [syllable for syllable, _ in counts.most_common()]

    def building(self, rng: random.Random) -> Building:
        """Pick a district, and one of its buildings."""
        return rng.choice(self._districts).building_at(rng.random())

    def district_of(self, building: Building) -> District:
        """Find the district that a building is in."""
        return next(
            one for one in self._districts if (one.sido, one.sigungu) == (building.sido, building.sigungu)
        )

    def region(self, building: Building, rng: random.Random) -> list[str]:
        """Write a building's 시도 and 시군구 as words, in long or short forms."""
        sido, city, ward = region_forms(building.sido, building.sigungu)
        words = [sido[0] if rng.random() < 0.4 else rng.choice(sido), *city[:1]]
        if ward and rng.random() < 0.85:
            words.append(ward[0])
        return words

    def road_address(self, building: Building, rng: random.Random) -> list[str]:
        """Write a building's road address as words."""
        words = self.region(building, rng)
        if building.zone.eupmyeon and rng.random() < 0.9:
            words.append(building.zone.eupmyeon)
        trunk, cut, branch = building.road.rpartition("로")
        apart = branch[:1].isdecimal() and rng.random() < 0.3 and bool(cut)
        return [*words, *([trunk + cut, branch] if apart else [building.road]), str(building.number)]

    def lot_address(self, building: Building, rng: random.Random) -> list[str]:
        """Write a building's localities as words, with an invented lot number."""
        localities = [rng.choice(locality_forms(name)) for name in building.zone[1:] if name]
        main, sub = rng.randint(1, 1500), rng.randint(1, 60)
        lot = rng.choice([f"{main}", f"{main}-{sub}", f"산 {main}", f"{main}번지", f"{main}번지 {sub}호"])
        return [*self.region(building, rng), *localities, lot]

    def detail(self, building: Building, rng: random.Random) -> str:
        """Invent what follows a building's number: a flat, a note in brackets, or a name."""
        floor, block = rng.randint(1, 25), rng.randint(101, 320)
        flat = floor * 100 + rng.randint(1, 12)
        name = self.place(rng) + rng.choice(BUILDINGS)
        locality = building.zone.dong or building.zone.eupmyeon
        inside = [
            *(f"{block}동 {flat}호", f"{block}-{flat}", f"{flat}호", f"{floor}층", f"{floor}F"),
            *(f"{rng.choice('ABCDE가나다')}동 {flat}호", f"B{floor % 3 + 1}", f"{name} {block}동{flat}호"),
        ]
        notes = ["", "", "", f" ({locality})", f" ({locality}, {name})", f"({locality},{name})"]
        return ((rng.choice(inside) if rng.random() < 0.85 else "") + rng.choice(notes)).strip() or name

    def name(self, rng: random.Random) -> str:
        """Invent the name of a person or an organisation."""
        if rng.random() < 0.35:
            return rng.choice(["", "", "", "(주)", "주식회사 "]) + self.place(rng) + rng.choice(ORGANISATIONS)
        given = NAME_SYLLABLES if rng.random() < 0.8 else self._syllables
        return rng.choice(SURNAMES) + "".join(rng.choices(given, k=2))

    def recipient(self, rng: random.Random) -> str:
        """Invent a name with its honorific."""
        name = self.name(rng)
        return name + rng.choice(
            [" 귀중", " 귀중", " 앞"] if len(name) > 3 else [" 귀하", " 님", "님", " 고객님"]
        )

    def postcode(self, postcode: str, rng: random.Random) -> str:
        """Write a postcode, now and then with a label or in brackets."""
        return rng.choice([*["{}"] * 6, "(우){}", "우 {}", "({})", "우편번호 {}", "우) {}"]).format(postcode)

    def telephone(self, rng: random.Random) -> str:
        """Invent a telephone number, which may have a label."""
        # An exchange that starts with 0 is never given out, so this is nobody's number.
        area = rng.choice(["02", "010", f"0{rng.randint(31, 64)}"])
        number = f"{area}-0{digits(rng, rng.randint(2, 3))}-{digits(rng, 4)}"
        return rng.choice(["", "Tel. ", "TEL ", "전화 ", "연락처: ", "Fax "]) + number

    def reference(self, rng: random.Random) -> str:
        """Invent a sorter's delivery code or a sender's own number, neither of which is a postcode."""
        centre = rng.choice("광부서동경ABC") + str(rng.randint(1, 9))
        code = " ".join([centre, digits(rng, 3), digits(rng, 2), digits(rng, 2)])
        return rng.choice(
            [code, rng.choice(["주문번호 ", "고객번호: ", "No. "]) + digits(rng, rng.choice([5, 5, 8]))]
        )

    def slogan(self, rng: random.Random) -> str:
        """Invent a notice, or words that only their place tells from a part of the address."""
        return rng.choice([self.notice(rng), f"{self.place(rng)} {rng.choice(SLOGAN_ENDINGS)}"])

    def notice(self, rng: random.Random) -> str:
        """Invent a notice such as mail has printed on it."""
        return rng.choice(NOTICES).format(n=rng.randint(1, 12), phone=self.telephone(rng))

    def any_line(self, rng: random.Random) -> str:
        """Invent training text: mail, with enough random text that characters are read, not guessed."""
        if self._words and rng.random() < PROSE_SHARE:
            return " ".join(self.word(rng) for _ in range(rng.randint(2, 6))) + rng.choice(["", "."])
        if rng.random() < JOINED_SHARE:
            return " ".join(self._joined_words(rng) for _ in range(rng.randint(2, 4)))
        if rng.random() < RANDOM_SHARE:
            return " ".join(self._random_word(rng) for _ in range(rng.randint(2, 6)))
        return self.mail_line(rng)

    def mail_line(self, rng: random.Random) -> str:
        """Invent one line of any kind that stands on mail."""
        if rng.random() < MATTER_SHARE:
            cue = rng.choice(matter.TO_CUES + matter.FROM_CUES)
            mark = any_of(rng.choice(["return_reasons", "return_headings", "forwarding"]), rng)
            hanja = "".join(rng.choices(words_of("hanja"), k=rng.randint(2, 6)))
            return rng.choice([matter.particular(rng), matter.message(rng, 1), mark, cue, hanja])
        if rng.random() < FLAT_SHARE:
            return flat(rng).text
        building = self.building(rng)
        if rng.random() < LATIN_SHARE:
            return latin_line(self.road_address(building, rng), rng)
        kind = rng.random()
        if kind < 0.54:
            words = self.road_address(building, rng)
            tail = rng.choice([" ", ", ", ",", " ,"]) + self.detail(building, rng)
            return " ".join(words[rng.randrange(len(words) - 1) :]) + (tail if rng.random() < 0.5 else "")
        if kind < 0.60:
            return " ".join(self.lot_address(building, rng)[rng.randrange(3) :])
        if kind < 0.69:
            return self.detail(building, rng)
        if kind < 0.81:
            return self.recipient(rng)
        if kind < 0.93:
            old = f"{digits(rng, 3)}-{digits(rng, 3)}"
            return self.postcode(old if rng.random() < 0.08 else digits(rng, 5), rng)
        cue = rng.choice(RECIPIENT_CUES + SENDER_CUES)
        box = f"{self.place(rng)}우체국 사서함 {rng.randint(1, 999)}호"
        return rng.choice([self.telephone(rng), self.telephone(rng), self.notice(rng), cue, cue, box])

    def rare_line(self, rng: random.Random) -> str:
        """Invent words with enclosed signs, and with syllables outside KS X 1001 among common ones."""

        def word() -> str:
            kinds = rng.choices([self._rare, self._syllables, NAME_SYLLABLES], [6, 2, 2], k=rng.randint(1, 4))
            sign = rng.choice(["㈜", rng.choice(ENCLOSED)]) * (rng.random() < 0.12)
            return "".join([sign, "".join(map(rng.choice, kinds))][:: rng.choice([1, -1])])

        return " ".join(rng.choice([word(), word(), word(), self._random_word(rng)]) for _ in range(5))

    def _joined_words(self, rng: random.Random) -> str:
        """Join words as in 교육·연구동 or 3·4층. Unless they are often seen, such marks pass for specks."""
        mark = rng.choice("·····.,-/")
        if rng.random() < 0.35:
            return f"{rng.randint(1, 12)}{mark}{rng.randint(1, 30)}{rng.choice(['층', '호', '로', '동', ''])}"
        return mark.join(self.place(rng) for _ in range(rng.randint(2, 3)))

    def word(self, rng: random.Random) -> str:
        """Draw up to three everyday words as one, or without a list of those a name-like word."""
        if not self._words:
            return self.place(rng)
        return "".join(rng.choices(self._words, cum_weights=self._word_weights, k=rng.randint(1, 3)))

    def _random_word(self, rng: random.Random) -> str:
        kind = rng.random()
        if kind < 0.55:
            word = "".join(rng.choices(self._syllables, k=rng.randint(1, 5)))
        elif kind < 0.75:
            word = self.place(rng)
        elif kind < 0.88:
            word = digits(rng, rng.randint(1, 5)) + rng.choice(["", "", f"-{rng.randint(1, 99)}"])
        else:
            letters = "".join(rng.choices(string.ascii_lowercase, k=rng.randint(1, 7)))
            word = rng.choice([letters, letters.upper(), letters.capitalize()])
        # As in 제3공단, or a lone digit there passes for a circled one.
        if kind < 0.75 and rng.random() < 0.1:
            word += digits(rng, 1) + self.place(rng)
        if rng.random() < 0.12:  # a mark within a word is smaller and closer than one after it
            word += rng.choice("···./&,-*") + self._random_word(rng)
        return word + (rng.choice(PUNCTUATION) if rng.random() < 0.12 else "")

    def place(self, rng: random.Random) -> str:
        """Draw a name-like word, which is the start of some road's name."""
        road = rng.choice(rng.choice(self._districts).roads)
        return "".join(filter(is_syllable, road))[: rng.randint(2, 4)]


@cache
def bundled_phrases() -> Phrases:
    """Give the phrases of the bundled directory, which is then opened and unpacked only once."""
    return Phrases(Directory())
