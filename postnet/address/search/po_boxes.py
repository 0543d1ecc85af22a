"""Places a PO box. The directory lacks its postcode, but the first three digits still fix the district."""

import math
import re
from typing import NamedTuple

from postnet.address.directory.buildings import District
from postnet.address.search.search import Search

BOX = re.compile(r"([가-힣]+ ?우체국 ?)?사서함( ?제? ?[0-9]+(-[0-9]+)* ?호?)?")


class PoBox(NamedTuple):
    district: District
    postcode: str
    share: float  # chance that the postcode was read right


def find_po_box(search: Search) -> PoBox | None:
    """Place a box if one postcode is written, and a district that is named has others that start alike."""
    if len(search.postcodes) != 1 or not search.postcodes[0].readings:
        return None
    postcode, cost = min(search.postcodes[0].readings.items(), key=lambda reading: reading[1])
    written = {region.name for region in search.regions if region.cost < 1}
    for district in search.gazetteer.directory.districts_with_prefix(postcode[:3]):
        sido, city, ward = search.gazetteer.names_of[district].regions
        own = set(sido + city + ward)
        if written & set(city or sido) and written & search.gazetteer.full_names <= own:
            return PoBox(district, postcode, math.exp(-cost))
    return None
