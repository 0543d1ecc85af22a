import pytest

from postnet.mailroom.matching.readings import are_namesakes, have_the_same_particulars
from postnet.results import Address, Line, Record


def read(*texts, recipient=None, detail=None, accepted=True):
    lines = tuple(Line(text=text, box=(0, 0, 1, 1)) for text in texts)
    if not accepted:
        return Record(source="", status="review", lines=lines)
    address = Address(road="세종대로", number="110", detail=detail)
    return Record(
        source="", status="accepted", postcode="04524", address=address, recipient=recipient, lines=lines
    )


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("Import Division/ BP CO.,", "Import Division BP CO.", True),
        ("Zabiayeir Ningefyh", "Zabiayelr Ningefyh", True),
        ("Miss N**** ** ****", "Miss N**** ** *", True),
        ("김민수", "김민주", False),
        ("김민수", None, False),
    ],
)
def test_only_a_long_name_may_be_misread(one, other, alike):
    assert are_namesakes(read(recipient=one), read(recipient=other)) == alike


def test_a_missed_telephone_number_is_no_difference_but_another_is():
    piece = read("010-0123-4567", detail="101동 1203호")
    assert have_the_same_particulars(piece, read(detail="101동1203호"))
    assert not have_the_same_particulars(piece, read("010-0123-4568", detail="101동 1203호"))
    assert not have_the_same_particulars(piece, read("010-0123-4567", detail="101동 1208호"))
    assert not have_the_same_particulars(read(detail="A동 101호"), read(detail="B동 101호"))


def test_pieces_in_review_must_agree_in_every_letter_and_digit():
    def unsure(text):
        return read(text, accepted=False)

    piece = unsure("서울특별시 중구 세종대로 110, 김민수")
    again = unsure("서울특별시 중구 세종대로 110. 김민수")
    assert are_namesakes(piece, again) and have_the_same_particulars(piece, again)
    assert not are_namesakes(piece, unsure("서울특별시 중구 세종대로 110, 김민주"))
    assert not have_the_same_particulars(piece, unsure("서울특별시 중구 세종대로 11, 김민수"))
    assert not are_namesakes(unsure("귀하"), unsure("귀하"))
