"""What the routes make of a person's answers, on the day and after it."""

import pytest

from postnet.results import Addressee

FLAT = "48058 대전 유성구 가정로 218, 101동 1203호 홍길동 귀하"  # with another town's postcode


def found(api, text, **query):
    return [one["id"] for one in api("pieces", q=text, **query).body]


def test_an_answer_and_its_undoing_are_safe_to_send_twice(api, stock):
    stock(FLAT)
    first, second = {"key": "a", "seen": 0, "alternative": 1}, {"key": "b", "mark": "undeliverable"}
    assert [api("pieces/1/correction", one).status for one in (first, first, second)] == [200] * 3
    assert api("pieces/1/undo", {"key": "a"}).body["code"] == "changed"
    assert [api("pieces/1/undo", {"key": "b"}).body["state"] for _ in range(2)] == ["corrected"] * 2
    api("batch/close", b"")
    late = api("pieces/1/correction", second).body
    assert (late["state"], [one["key"] for one in late["history"]]) == ("corrected", ["a", "b"])


@pytest.mark.parametrize(
    ("given", "detail", "room", "recipient"),
    [
        ({"text": "서울 중구 을지로 30"}, "101동 1203호", "1203", "홍길동"),
        ({"text": "서울 중구 을지로 30 (소공동)"}, "(소공동) 101동 1203호", "1203", "홍길동"),
        ({"text": "서울 중구 을지로 30, 502호"}, "502호", "502", "홍길동"),
        ({"text": "06236 역삼동 737", "detail": "", "addressee": {}}, None, None, None),
        (
            {"alternative": 1, "detail": "1205호", "addressee": {"person": "김민수"}},
            "1205호",
            "1205",
            "김민수",
        ),
    ],
)
def test_the_flat_and_the_name_stay_unless_they_are_given(api, stock, given, detail, room, recipient):
    stock(FLAT)
    record = api("pieces/1/correction", given).body["record"]
    assert (record["address"]["detail"], record["recipient"]) == (detail, recipient)
    assert ((record["unit"] or {}).get("room"), (record["addressee"] or {}).get("person")) == (
        room,
        recipient,
    )


def test_the_locality_of_the_street_that_was_read_is_not_kept(api, stock):
    stock("대전 유성구 가정로 218, 3층 (가정동)")
    assert api("pieces/1/correction", {"text": "서울 중구 을지로 30"}).body["flat"] == "3층"


def test_a_doubtful_answer_is_questioned_and_a_refusal_names_the_districts(api, stock):
    stock(FLAT, "읽을 수 없음")

    def code(id_, **given):
        return api(f"pieces/{id_}/correction", given).body.get("code")

    assert code(1, alternative=2) == "no_number"
    unlisted = "서울 중구 세종대로 111-77"
    assert code(2, text=unlisted, strict=True) == "unlisted_number"
    assert (code(2, text=unlisted), code(1, text="군위군 군청로 200", strict=True)) == (None, None)
    for text, district in (("중앙로 10", "강원도 속초시"), ("신사동 5", "서울특별시 은평구")):
        assert district in api("pieces/2/correction", {"text": text}).body["districts"]
    assert api("suggestions", q="06236 역삼동 737").body == [
        {"text": "서울특별시 강남구 역삼동 737", "postcode": "06236"}
    ]


def test_a_piece_waits_through_the_close_and_joins_the_day_of_its_answer(api, stock):
    stock(FLAT, "부산 해운대구 센텀중앙로 79")
    api("sort", b"")
    assert [api("batch/close", {"batch": 1}).status for _ in range(2)] == [200, 409]
    assert ([one["id"] for one in api("queue").body["pieces"]], api("day").body["waiting_from_earlier"]) == (
        [1],
        1,
    )
    assert api("pieces/2/correction", {"mark": "removed"}).status == 404
    joined = api("pieces/1/correction", {"alternative": 1}).body
    assert (joined["batch"], joined["record"]["bins"], api("day").body["tally"]) == (2, [], {"unsorted": 1})
    stock("서울 중구 을지로 30")
    assert (found(api, ""), found(api, "", batches="all"), found(api, "#2")) == ([3, 1], [3, 2, 1], [])


def test_a_search_knows_other_names_of_a_region_and_masked_names(api, stock):
    for name, address in (("윤*수", "부산 해운대구 센텀중앙로 79"), ("윤민호", "경기 광주시 행정타운로 50")):
        stock(address, recipient=name, addressee=Addressee(person=name, confidence=0.9))
    api("batch/close", b"")
    wanted = {
        "부산시": [1],
        "부산시 윤민수": [1],
        "윤*호": [2],
        "윤민호": [2],
        "김민수": [],
        "광주시": [2],
        "광주광역시": [],
        "[*": [],
    }
    assert {text: found(api, text, batches="all") for text in wanted} == wanted


def test_the_sort_accounts_for_every_piece_and_its_sheets_can_be_walked(serve, stock, api, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("route,address\n북1,서울 중구 세종대로\n", "utf-8")
    api = serve(plan=plan)
    at = "서울 중구 세종대로 {}".format
    stock(
        at("136"),
        *(at(f"110, {room}호 김민수 귀하") for room in (1001, 901, 901)),
        "서울 중구 을지로 30",
        FLAT,
    )
    assert api("sort", {"bins": 5}).body["tally"] == {"in_bins": 4, "no_route": 1, "review": 1}
    api("pieces/6/correction", {"text": at("124")})
    stock(at("136"))
    assert api("day").body["tally"] == {"in_bins": 4, "no_route": 1, "unsorted": 2}
    assert api("sort", {"keep_bins": True}).body["tally"] == {"in_bins": 5, "by_hand": 1, "no_route": 1}
    (sheet,) = api("sheets").body
    assert [
        (
            stop["address"]["number"],
            stop["by_hand"],
            [(one["detail"], one["name"], one["ids"]) for one in stop["deliveries"]],
        )
        for stop in sheet["stops"]
    ] == [
        ("110", False, [("901호", "김민수", [3, 4])]),
        ("110", False, [("1001호", "김민수", [2])]),
        ("124", True, [("101동 1203호", "홍길동", [6])]),
        ("136", False, [("", "", [1, 7])]),
    ]


def test_bins_are_not_kept_for_a_machine_that_lacks_them(api, stock):
    stock(*(f"서울 중구 세종대로 {number}" for number in (110, 124, 136)))
    api("sort", {"bins": 64})
    assert api("sort", {"bins": 3, "keep_bins": True}).body["code"] == "too_few_bins"
    assert api("sort", {"bins": 4, "keep_bins": True}).body["moved"] == 0
