"""A site's mail at the server and the desk: the roster, the hand-over and its log."""

import csv
import io
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from PIL import Image
from playwright.sync_api import expect

from postnet.address.search.judge import answers_in
from postnet.address.site.site import Site
from postnet.results import RosterMatch

SITE, ELSEWHERE, NUMBER = "대전 유성구 가정로 218", "서울 중구 을지로 30", "1123456789012"
ROSTER = [("김민수", "총무팀", "본관 10"), ("김민수", "연구소", "별관 3"), ("이영희", "총무팀", "본관 9")]
ROWS = [RosterMatch(name=name, department=own, place=place, confidence=0.5) for name, own, place in ROSTER]
SETTLE = 550  # ms


@pytest.fixture
def roster(tmp_path):
    def write(*rows):
        path.write_text("성명,부서,전달처\n" + "".join(",".join(row) + "\n" for row in rows), "utf-8")
        os.utime(path, (0, 0))  # a file that has just changed is waited for
        return path

    path = tmp_path / "roster.csv"
    return write


@pytest.fixture(scope="module")
def area():
    return Site([SITE]).area.parts


@pytest.fixture
def api(serve, pipeline, roster, area):
    return serve(replace(pipeline, site=Site(area, roster(*ROSTER))), glances=True)


@pytest.fixture
def held_back(stock, interpreter):
    def add(text, reason, **fields):
        unanswered = dict.fromkeys(("depth", "confidence", "postcode", "address"))
        guesses = tuple(answers_in(interpreter.interpret(text)))
        stock(text, status="review", reason_code=reason, alternatives=guesses, **unanswered, **fields)

    return add


def shows(page, id_):
    expect(page.locator("#source")).to_contain_text(f"#{id_} ")
    expect(page.locator("#review")).to_have_attribute("aria-busy", "false")


def says(page, text):
    expect(page.locator("#notice")).to_contain_text(text)


def entries(api, field):
    return [one[field] for one in api("arrivals").body["pieces"]]


def receivers(api):
    return [one and one["to"] for one in entries(api, "handover")]


def test_of_clerks_who_hand_over_one_piece_at_once_only_one_does(api, stock):
    stock(SITE, SITE + " 3층", roster=ROWS[0])
    with ThreadPoolExecutor(4) as clerks:
        asked = [{"pieces": [1], "to": key, "key": key} for key in "abcd"]
        replies = list(clerks.map(lambda body: api("handover", body).status, asked))
    first = asked[replies.index(200)]
    assert (sorted(replies), api("handover", first).status) == ([200, 409, 409, 409], 200)
    refusal = api("handover", {"pieces": [2, 1]}).body
    assert (refusal["code"], refusal["pieces"], receivers(api)) == ("handed_over", [1], [first["to"], None])

    assert [api("handover/undo", {"key": first["key"]}).status for _ in range(2)] == [200, 200]
    api("handover", first)  # a late repetition
    assert receivers(api) == [None, None]
    api("handover", {"pieces": [1, 2]})
    api("handover/undo", {"key": first["key"]})
    assert receivers(api) == ["김민수", "김민수"]


def test_the_feeds_neither_skip_nor_repeat(api, stock, held_back):
    since = {"arrivals": 0, "notices": 0}

    def news(route):
        body = api(route, since=since[route], limit=2).body
        since[route], pieces = (
            body["last"],
            body.get("pieces") or [one["piece"] for one in body.get(route, ())],
        )
        return [(one["id"], one["place"]) for one in pieces] + news(route) if pieces else []

    held_back(SITE, "unknown_addressee")
    stock(f"{SITE} 2층", f"{SITE} 3층", roster=ROWS[2])
    assert news("arrivals") == [(1, None), (2, "본관 9"), (3, "본관 9")]
    assert news("notices") == [(2, "본관 9"), (3, "본관 9")]
    api("batch/close", b"")
    api("pieces/1/correction", {"roster": vars(ROWS[1])})
    api("pieces/2/correction", {"text": f"{SITE} 4층"})
    api("pieces/3/correction", {"roster": vars(ROWS[0])})
    stock(f"{SITE} 5층", roster=ROWS[2])
    assert news("arrivals") == [(4, "본관 9")]
    assert news("notices") == [(1, "별관 3"), (3, "본관 10"), (4, "본관 9")]


def test_sheets_go_by_place_and_what_is_handed_over_leaves_them_and_the_queue(api, stock, held_back):
    for floor, row in enumerate([*ROWS, ROWS[0]], 1):
        stock(f"{SITE} {floor}층", roster=row)
    held_back(SITE, "unknown_addressee")
    api("sort", b"")
    api("pieces/4/tracking", {"registered": True})
    api("handover", {"pieces": [2, 5], "to": "박동료"})
    (sheet,) = api("sheets").body
    assert [(one["place"], one["deliveries"][0]["ids"]) for one in sheet["stops"]] == [
        ("본관 9", [3]),
        ("본관 10", [1, 4]),
    ]
    assert [one["deliveries"][0]["registered"] for one in sheet["stops"]] == [0, 1]
    day = api("day").body
    assert (day["tally"], day["waiting"], day["uncollected"]) == ({"in_bins": 3, "handed_over": 2}, 0, 3)
    moved = api("pieces/3/correction", {"roster": vars(ROWS[0])}).body["record"]
    assert moved["bins"] == api("pieces/1").body["record"]["bins"]


def test_the_desk_gives_a_place_by_one_key_or_by_a_search(api, open_desk, stock, held_back, roster):
    held_back(f"{SITE} 김민수 귀하", "unknown_addressee", roster_candidates=tuple(ROWS[:2]))
    held_back(f"{SITE} 아무개 귀하", "unknown_addressee")
    stock(f"48058 {SITE} 이영희 귀하")
    held_back(ELSEWHERE, "outside_area")
    held_back(f"{ELSEWHERE} 3층", "outside_area")
    shows(page := open_desk(locale="ko-KR"), 1)
    keys = page.keyboard
    keys.type("2\n\n")
    says(page, "#1 저장됨: 김민수 · 연구소 → 별관 3")
    shows(page, 2)
    keys.type("이영")
    expect(page.locator("#rows")).to_have_text("이영희 · 총무팀 → 본관 9")
    keys.press("Enter")
    expect(page.locator("#advice")).to_contain_text("고르세요")

    roster(*ROSTER[:2], ("이영희", "총무팀", "본관 8"))
    keys.press("ArrowDown")
    keys.press("Enter")
    expect(page.locator("#advice")).to_contain_text("명부가 바뀌어")
    roster(("이영희", "총무팀", ""))
    shows(page, 2)
    keys.type("희")
    expect(page.locator("#roster-problem")).to_be_visible()
    assert (api("health").body["roster"], "line 2" in api("day").body["roster_problem"]) == ("bad", True)
    keys.press("Escape")
    keys.type("0\n")

    shows(page, 3)
    expect(page.locator("#rows")).to_contain_text("본관 8")
    keys.type("1\n1\n")
    shows(page, 4)
    expect(page.locator("#reason")).to_have_text("관할 밖의 주소입니다")
    keys.type("1\n")
    shows(page, 5)
    keys.press("Alt+p")
    keys.type("연구")
    page.click("#rows >> text=별관 3")
    keys.press("Enter")
    says(page, "#5 저장됨")
    assert entries(api, "place") == ["별관 3", None, "본관 8", None, "별관 3"]
    assert [one.split()[2] for one in entries(api, "address")] == ["가정로"] * 3 + ["을지로", "가정로"]


def test_a_registered_letter_goes_from_its_photo_to_its_hand_over_and_into_the_log(
    api, open_desk, scan, postnet, barcode
):
    letter = Image.open(io.BytesIO(scan(SITE, "총무팀 이영희 귀하", "34129")))
    letter.paste(barcode(NUMBER), (1250, 60))
    letter.save(photo := io.BytesIO(), "JPEG", quality=90)
    page = open_desk(viewport={"width": 390, "height": 800})
    page.set_input_files("#photo", {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": photo.getvalue()})
    says(page, "이영희 · 총무팀 → 본관 9")
    page.click("#show-handover")
    expect(page.locator("#places")).to_contain_text(re.compile(f"본관 9.*이영희.*{NUMBER}.*Registered"))
    page.keyboard.type(f"{NUMBER}\n")
    expect(page.locator("#receiver")).to_have_value("이영희")
    page.fill("#receiver", "박동료")
    page.wait_for_timeout(SETTLE)
    page.keyboard.press("Enter")
    says(page, "handed over to 박동료")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    page.click("#show-day")
    page.click("#close-batch")
    page.wait_for_timeout(SETTLE)
    page.click("#yes")
    says(page, "Batch 1 is closed")
    page.click("#show-log")
    expect(page.locator("#logged")).to_contain_text(re.compile(f"이영희.*{NUMBER} Registered.*박동료"))
    with page.expect_download() as saving:
        page.click("#log-csv")
    saved = saving.value.path().read_text("utf-8-sig")
    (row,) = csv.DictReader(io.StringIO(saved))
    assert (row["tracking"], row["registered"], row["handed_to"]) == (NUMBER, "True", "박동료")
    assert postnet("handover", "log", "--store", api.store)[1] == saved


def test_a_hurried_counter_hands_over_nothing_unseen_and_nothing_twice(api, open_desk, stock):
    for floor, row in enumerate([*ROWS, ROWS[2], ROWS[0]], 1):
        stock(f"{SITE} {floor}층", roster=row, barcodes=(f"{NUMBER[:-1]}{floor}",))
    page = open_desk()
    keys = page.keyboard
    page.click("#show-handover")
    keys.type("김민수\n")
    says(page, "not all one person's")
    keys.press("Escape")
    keys.type("이영희\n")
    expect(page.locator("#receiver")).to_be_focused()
    page.wait_for_timeout(SETTLE)
    keys.type("34129\n")  # a scanner, while the receiver's box has the focus
    says(page, "No piece has the number 34129")
    expect(page.locator("#receiver")).to_have_value("이영희")
    keys.type(f"{NUMBER[:-1]}1\n\n")
    expect(page.locator("#chosen")).to_contain_text("Chosen: 3")
    assert (page.input_value("#receiver"), receivers(api)) == ("", [None] * 5)

    api("handover", {"pieces": [1], "to": "최대리"})
    page.fill("#receiver", "박동료")
    page.wait_for_timeout(SETTLE)
    keys.press("Enter")
    says(page, "Nothing was handed over. #1: Taken by 최대리")
    page.route("**/handover", lambda route: (route.fetch(), route.abort()), times=1)
    page.wait_for_timeout(SETTLE)
    keys.press("Alt+h")
    expect(page.locator("#offline")).to_be_visible()
    page.reload()
    says(page, "handed over to 박동료: 2")
    assert receivers(api) == ["최대리", None, "박동료", "박동료", None]
    page.wait_for_timeout(SETTLE)
    keys.press("Alt+z")
    says(page, "#3 #4 was taken back")
    assert [len(one) for one in entries(api, "undone")] == [0, 0, 1, 1, 0]
