"""Lists what the tagger tells apart, in the order of a stored tagger's outputs."""

from enum import IntEnum


class Party(IntEnum):
    """Whose a line is. Every copy of the recipient's address is the recipient's."""

    OTHER = 0
    RECIPIENT = 1
    SENDER = 2


class Field(IntEnum):
    """What a character is a part of."""

    OTHER = 0  # goods, fares, notices
    CUE = 1  # 받는 분, 주소:, 귀하, 드림
    TELEPHONE = 2
    ROUTING = 3  # sorting codes and the names of branches
    RETURN_MARK = 4
    POSTCODE = 5  # also one of the six digits that were used until 2015
    REGION = 6  # from the country down to the 읍 or 면
    STREET = 7  # a road and its building number, or a PO box
    LOT = 8  # a 동 or 리 and its lot number
    DETAIL = 9  # a building's name, the note in brackets, and the 동, 층 and 호 after the next three
    BUILDING = 10
    FLOOR = 11
    ROOM = 12
    PERSON = 13
    TITLE = 14  # or a role, or the host of a person who stays with one
    ORGANISATION = 15
    DEPARTMENT = 16


ADDRESS = (Field.REGION, Field.STREET, Field.LOT)
UNIT = (Field.BUILDING, Field.FLOOR, Field.ROOM)
DETAILS = (Field.DETAIL, *UNIT)
NAMES = (Field.PERSON, Field.TITLE, Field.ORGANISATION, Field.DEPARTMENT)
