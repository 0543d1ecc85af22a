"""A slip gives the true building or a review, and a small one with its postcode gives the building."""

import random
import re
from dataclasses import replace

import pytest

from postnet.address.directory.entries import Number
from postnet.io.text import FINALS, INITIALS, VOWELS, is_syllable, jamo_places


def with_a_syllable(change):
    def slip(road, number, rng):
        place = rng.choice([place for place, one in enumerate(road) if is_syllable(one)])
        return f"{road[:place]}{change(road[place], rng)}{road[place + 1 :]} {number}"

    return slip


def another_jamo(syllable, rng):
    jamo, place = list(jamo_places(syllable)), rng.randrange(3)
    count = (INITIALS, VOWELS, FINALS)[place]
    jamo[place] = (jamo[place] + rng.randrange(1, count)) % count
    return chr(ord("가") + (jamo[0] * VOWELS + jamo[1]) * FINALS + jamo[2])


def with_a_letter(road, number, rng):
    letters = {"0": "Ooㅇ", "1": "lI|iㅣ", "2": "Z", "5": "S", "6": "b", "8": "B", "9": "gq"}
    places = [place for place, digit in enumerate(number) if digit in letters]
    if not places:
        return None
    place = rng.choice(places)
    return f"{road} {number[:place]}{rng.choice(letters[number[place]])}{number[place + 1 :]}"


def with_a_mark_inside(marks):
    def slip(road, number, rng):
        if len(number) == 1:
            return None
        place = rng.randrange(1, len(number))
        return f"{road} {number[:place]}{rng.choice(marks)}{number[place:]}"

    return slip


def flat(rng):
    return f"{rng.randint(101, 115)}-{rng.randint(1, 25)}0{rng.randint(1, 8)}"


def telephone(rng):
    return f"{rng.choice([1588, 1577, 1644, 1899, rng.randint(200, 999)])}-{rng.randint(0, 9999):04}"


def bare(road):
    return re.sub("(번?길|로)$", "", road)


# Each gives the road and the number as written, or None where it does not apply.
SLIPS = {
    "a wrong jamo": with_a_syllable(another_jamo),
    "no suffix": lambda road, number, rng: f"{bare(road)} {number}",
    "no suffix or space": lambda road, number, rng: None if re.search("[0-9]", road) else bare(road) + number,
    "a spaced branch with no suffix": lambda road, number, rng: (
        re.sub("로([0-9]+)번?길$", r"로 \1", road) + f" {number}"
    ),
    "the other suffix": lambda road, number, rng: f"{road[:-1]}{'길' if road[-1] == '로' else '로'} {number}",
    "a letter in the road's digits": lambda road, number, rng: (
        road.translate(str.maketrans("01", "Ol")) + f" {number}"
    ),
    "two syllables swapped": lambda road, number, rng: f"{road[1]}{road[0]}{road[2:]} {number}",
    "a wrong syllable": with_a_syllable(lambda _, rng: rng.choice("가남동로산신정천")),
    "a lost syllable": with_a_syllable(lambda *_: ""),
    "a doubled syllable": with_a_syllable(lambda one, _: one * 2),
    "a stray jamo": with_a_syllable(lambda one, rng: one + rng.choice("ㄱㄹㅇㅏㅣ")),
    "a letter for a digit": with_a_letter,
    "a mark in the number": with_a_mark_inside(".,'`/*+"),
    "a space in the number": with_a_mark_inside(" "),
    "a space for the hyphen": lambda road, number, rng: f"{road} {number.replace('-', ' ')}",
    "a mark for the hyphen": lambda road, number, rng: f"{road} {number.replace('-', rng.choice('./=_~:+'))}",
    "a spaced hyphen": lambda road, number, rng: (
        f"{road} {number.replace('-', rng.choice([' -', '- ', ' - ']))}"
    ),
    "a comma for thousands": lambda road, number, rng: (
        road + re.sub("^ ([0-9])([0-9]{3})", r" \1,\2", f" {number}")
    ),
    "a flat first": lambda road, number, rng: f"{road} {flat(rng)}{rng.choice([' ', ', '])}{number}",
    "a telephone first": lambda road, number, rng: f"{road} {telephone(rng)} {number}",
    "a flat alone": lambda road, number, rng: f"{road} {flat(rng)}",
    "a telephone alone": lambda road, number, rng: f"{road} {telephone(rng)}",
}
ENDINGS = ["", "", ", 3층", " 101동 1203호", " (가나빌딩)", " 홍길동 010-0123-4567"]


def slipped(directory, kind, count, seed=0):
    """Buildings, each with a text that has the slip: without its postcode, and with it."""
    rng = random.Random(f"{seed} {kind}")
    while count:
        district = rng.choice(directory.districts)
        building = district.building_at(rng.random())
        street = SLIPS[kind](building.road, str(building.number), rng)
        if street in (None, f"{building.road} {building.number}") or is_an_address(district, street):
            continue
        count -= 1
        words = [building.sido, building.sigungu, building.zone.eupmyeon * (rng.random() < 0.8), street]
        text = " ".join(filter(None, words)) + rng.choice(ENDINGS)
        form = rng.choice(["({1}) {0}", "{0} {1}", "{0}\n{1}"])
        yield building, text, form.format(text, building.zone.postcode)


def is_an_address(district, street):
    """Whether the slip made a listed road or a locality, which could as well have been meant."""
    name, main, sub = re.match("(.*?) ?([0-9]*)-?([0-9]*)$", street).groups()
    spellings = {name, name.replace("번길", "길"), re.sub("([0-9])길", r"\1번길", name)}
    is_listed = district.has_road(name) and district.zones_of(name, Number(int(main or 0), int(sub or 0)))
    is_changed = not re.search("-[0-9]{3}", street) and " -" not in street
    return bool(
        is_listed
        or (is_changed and main and any(map(district.has_road, spellings)))
        or any(name in zone[1:] for zone in district.zones)
    )


def is_itself(record, building):
    address = record.address
    found = address.sigungu or "", address.road, address.number
    return found == (building.sigungu, building.road, str(building.number))


@pytest.mark.parametrize("kind", SLIPS)
@pytest.mark.slow
def test_a_slip_gives_the_true_building_or_a_review(interpreter, directory, kind):
    for building, *texts in slipped(directory, kind, 40):
        for text in texts:
            record = interpreter.interpret(text)
            assert record.status == "review" or is_itself(record, building), text


@pytest.mark.parametrize("kind", ["a wrong jamo", "no suffix", "no suffix or space"])
def test_a_postcode_and_a_listed_number_mend_a_small_slip(interpreter, directory, kind):
    cases = [(interpreter.interpret(text), one) for one, _, text in slipped(directory, kind, 60, seed=1)]
    assert sum(record.depth == "building" and is_itself(record, one) for record, one in cases) >= 57


@pytest.mark.parametrize("kind", ["a wrong jamo", "no suffix"])
def test_a_guess_at_the_road_takes_no_digit_from_the_number(interpreter, directory, kind):
    first_guesses = 0
    for building, text, _ in slipped(directory, kind, 60, seed=2):
        guesses = interpreter.interpret(text).alternatives
        numbers = [one.address.number for one in guesses if one.address.road == building.road]
        assert set(numbers) <= {str(building.number), None}, text
        first_guesses += bool(guesses) and guesses[0].address.road == building.road
    assert first_guesses >= 30


def test_a_number_far_past_the_end_of_a_road_is_no_new_building(interpreter, directory):
    rng = random.Random(3)
    for district in rng.sample(directory.districts, 40):
        road = district.building_at(rng.random()).road
        text, last = f"{district.sido} {district.sigungu} {road}", district.last_number(road)
        near, far = (interpreter.interpret(f"{text} {main}") for main in (last + 20, 2 * last + 200))
        assert (near.depth, near.address.number) == ("road", str(last + 20)), text
        assert far.status == "review", text
        assert last > 4900 or far.reason_code == "number_out_of_range", text


def test_a_person_may_vouch_for_a_number_far_past_the_end(interpreter):
    record = interpreter._typed.answer("대전 유성구 가정로 9999 34129", force=True)
    assert (record.depth, record.address.number, record.postcode) == ("road", "9999", "34129")


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("06236 테헤란 152", "서울특별시 강남구 테헤란로 152"),
        ("서울 중구 세종 110\n04524", "서울특별시 중구 세종대로 110"),
        ("서울 강남구 역삼동 테헤린로 152\n06236", "서울특별시 강남구 테헤란로 152"),
        ("218, 가정로, 가정동, 유성구, 대전", "대전광역시 유성구 가정로 218"),
        ("서울&nbsp;중구&amp;nbsp;세종대로<BR />110&#32;", "서울특별시 중구 세종대로 110"),
        ("#152 Teheran-ro, Gangnam-gu, Seoul", "서울특별시 강남구 테헤란로 152"),
        ("#218 Gajeong-ro, Yuseong-gu, Daejeon 34129", "대전광역시 유성구 가정로 218"),
        ("3rd Fl. 152, Teheran-ro, Gangnam-gu, Seoul", "서울특별시 강남구 테헤란로 152"),
        ("서울 강남구 논현동(논현2동) 61-7", "서울특별시 강남구 논현동 61-7"),
        ("서울 강남구 논현동 261-0007", "서울특별시 강남구 논현동 261-7"),
        ("경기 화성시 무송동 12", "경기도 화성시 남양읍 무송리 12"),
        ("경기 파주시 교하읍 야당리 12", "경기도 파주시 야당동 12"),
        ("충남 연기군 서면 월하리 12", "세종특별자치시 연서면 월하리 12"),
        ("경기 가평군 조종면 연인산로 250-137", "경기도 가평군 조종면 연인산로 250-137"),
        ("서울 중구 세종대로 110 2 박스", "서울특별시 중구 세종대로 110"),
        ("서울 중구 세종대로 110 1588-0000", "서울특별시 중구 세종대로 110"),
        ("서울 중구 세종대로 110/010-0123-4567", "서울특별시 중구 세종대로 110"),
        ("분서울 중구 세종대로 110", "서울특별시 중구 세종대로 110"),
    ],
)
def test_what_can_only_be_one_address_is_accepted(interpreter, text, answer):
    record = interpreter.interpret(text)
    assert (str(replace(record.address, detail=None)), record.source) == (answer, text)


@pytest.mark.parametrize(
    "text",
    [
        "#218 Gajeong-ro, Yuseong-gu, Daejeon",
        "Fl. 9, Dongsan-ro 14gil, Seocho-gu, Seoul",
        "Oncheon-daero 1436-l8, Asan-si",
        "Teheran-ro 15Z, Gangnam-gu, Seoul",
        "1,436 Oncheon-daero, Asan-si",
        "4l2 Teheran-ro, Gangnam-gu, Seoul",
        "서울 강남구 역삼동 737-l",
        "인천 서구 검단로744번l길 21",
        "경북 울릉군 울릉순환로 1,008-178",
        "서울 성동구 마장로35나닐 31",
        "서울특별시 중구 세종대로 110, 서울 동작구 상도1동 50-1",
    ],
)
def test_what_could_be_another_address_is_not(interpreter, text):
    assert interpreter.interpret(text).status == "review"


def test_a_lot_is_not_taken_for_the_road_that_is_named_after_its_dong(interpreter, directory):
    checked = 0
    for district in directory.districts[::5]:
        for road in {f"{zone.dong}로" for zone in district.zones if zone.dong} & set(district.roads):
            for building in [one for one in district.buildings_on(road) if one.zone.dong == road[:-1]][:1]:
                text = f"{district.sido} {district.sigungu} {road[:-1]} {building.number}"
                assert interpreter.interpret(f"{text}\n{building.zone.postcode}").depth == "locality", text
                checked += 1
    assert checked >= 5
