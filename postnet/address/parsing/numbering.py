"""Tells which numbers a road could have, going by those that are listed on it.

Numbers rise by 2 every 20 metres along a road, and sub-numbers likewise along a lane beside it.
"""

from postnet.address.directory.buildings import District
from postnet.address.directory.entries import Number

GROWTH, FURTHER = 1.25, 100  # the last building of 99.7% of the roads is within these of the one before it
LONG_LANE = 100  # sub-numbers from here on are 0.6% of all, and have the form of a flat or an old postcode
COUNTRY_LANE = 300  # up to which a lane in an 읍 or 면 may reach with no listed one like it
NEARBY = 50  # main numbers
LAST_IN_A_ROW = 20  # of the blocks of an estate, and the flats of a floor


def last_number_before(district: District, road: str, number: Number) -> int | None:
    """Return the road's last listed number if `number` is too far past it to be new, else None."""
    last = district.last_number(road)
    return last if last and number.main > GROWTH * last + FURTHER else None


def may_be_on_a_lane(district: District, road: str, number: Number) -> bool:
    """Tell whether a sub-number is plausible, and not the end of a flat, a telephone or a postcode."""
    main, sub = number
    if sub < LONG_LANE or district.zones_of(road, number):
        return True
    if is_room(sub) and 0 < main % 100 <= LAST_IN_A_ROW and main < 200:
        reach = 0  # the commonest form of a flat needs this very lane
    elif sub < COUNTRY_LANE and all(zone.eupmyeon for zone in district.zones_of(road)):
        return last_number_before(district, road, number) is None
    else:
        reach = NEARBY
    near = (one.number for one in district.buildings_on(road))
    return any(abs(other.main - main) <= reach and 2 * other.sub >= sub for other in near)


def is_room(number: int) -> bool:
    """Tell whether a number is a floor and then a door, as 301 and 1203 are."""
    return number > 100 and 0 < number % 100 <= LAST_IN_A_ROW
