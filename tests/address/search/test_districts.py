"""Which districts a search opens."""

import pytest

from postnet.address.parsing.lattice import Lattice, as_typed
from postnet.address.parsing.names import Gazetteer
from postnet.address.search.search import Search


@pytest.fixture(scope="module")
def searched(directory):
    gazetteer = Gazetteer(directory)

    def districts(text):
        search = Search(gazetteer, Lattice(as_typed(text)))
        search.hypotheses()
        return {f"{one.sido} {one.sigungu}" for one in search._searched}

    return districts


def test_a_listed_building_with_its_postcode_opens_one_district(searched):
    assert searched("서울 중구 세종대로 110\n04524") == {"서울특별시 중구"}


@pytest.mark.parametrize(
    "text", ["서울 중구 세종대로 110", "서울 중구 세종대로 9999\n04524", "서울 중구 세종대로 110\n04501"]
)
def test_any_doubt_opens_every_district_of_that_name(searched, text):
    assert {"서울특별시 중구", "부산광역시 중구", "대구광역시 중구"} <= searched(text)


@pytest.mark.parametrize("other", ["부산 중구 중앙대로 2", "대전 유성구 가정로 218"])
def test_a_second_address_is_still_found(interpreter, other):
    record = interpreter.interpret(f"04524 서울 중구 세종대로 110\n{other}")
    assert record.reason_code == "several_addresses"
