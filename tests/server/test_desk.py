import json
import re
from dataclasses import replace
from pathlib import Path

from playwright.sync_api import expect

from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.results import Addressee, Line, Record, Unit
from postnet.server.app import DESK

# They go to review, as each has the postcode of another town.
FLAT = "48058 대전 유성구 가정로 218, 101동 1203호 홍길동 귀하"
WAITING = [FLAT, "34129 서울 강남구 테헤란로 152", "06236 부산 해운대구 센텀중앙로 79"]
PRESS_AS_THE_NEXT_APPEARS = """new MutationObserver((_, observer) => {
    if (!document.querySelector("#source").textContent.startsWith("#2 ")) return;
    observer.disconnect();
    document.querySelector("[data-action=undeliverable]").click();
}).observe(document.querySelector("#source"), {childList: true})"""
HANG = """(part) => {
    window.realFetch ??= fetch;
    const never = ({signal}) => new Promise((_, fail) => (signal.onabort = fail));
    window.fetch = (url, options) => (url.includes(part) ? never(options) : realFetch(url, options));
}"""
PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}


def shows(page, id_):
    expect(page.locator("#source")).to_contain_text(f"#{id_} ")
    expect(page.locator("#review")).to_have_attribute("aria-busy", "false")


def offers(page, first):
    expect(page.locator("#choices li").first).to_contain_text(first)
    expect(page.locator("#choices")).to_have_attribute("aria-busy", "false")


def answers(api):
    """The standing ones, by the piece's id."""
    pieces = api("pieces", batches="all").body
    given = {
        one["id"]: [entry["answer"] or entry["state"] for entry in one["history"] if not entry["undone"]]
        for one in pieces
    }
    return {id_: own for id_, own in given.items() if own}


def test_a_queue_is_cleared_by_keyboard_alone_and_match_gives_the_answers(
    api, open_desk, conflicts, postnet, tmp_path
):
    (tmp_path / "again").mkdir()
    for index, scan in enumerate(conflicts):
        api("read", scan)
        (tmp_path / "again" / f"{index}.png").write_bytes(scan)
    page = open_desk()
    keys = page.keyboard
    shows(page, 1)
    assert "token" not in page.url
    expect(page.locator("#reason")).to_have_text("The postcode is not the address's")
    for key, following in (("Alt+s", 2), ("Alt+u", 3), ("Alt+z", 2)):
        keys.press(key)
        shows(page, following)

    keys.type("강남구 테헤란")
    offers(page, "서울특별시 강남구 테헤란로")
    keys.press("Tab")
    keys.type("152")
    offers(page, "테헤란로 152")
    keys.press("ArrowDown")
    keys.press("Enter")
    shows(page, 3)

    keys.type("부산 해운대구 센텀중앙로 7900")
    for reply in ("Escape", "Alt+y"):
        keys.press("Enter")
        expect(page.locator("#question")).to_contain_text("센텀중앙로 79")
        page.wait_for_timeout(600)
        keys.press("y")
        assert (page.is_visible("#question"), api("pieces/3").body["state"]) == (True, "review")
        keys.press(reply)
        shows(page, 4 if reply == "Alt+y" else 3)
    keys.press("Alt+r")
    shows(page, 1)
    keys.type("1\n")
    expect(page.locator("#empty")).to_contain_text("Nothing waits")

    out = postnet("match", tmp_path / "again", "--store", api.store, "--format", "jsonl")[1]
    answers = [one["reason_code"] or one["address"]["number"] for one in map(json.loads, out.splitlines())]
    assert answers == ["218", "152", "7900", "return_to_sender"]


def test_a_syllable_is_searched_while_it_is_composed_and_its_enter_records_nothing(api, open_desk, conflicts):
    api("read", conflicts[1])
    page = open_desk(locale="ko-KR")
    shows(page, 1)
    expect(page.locator("#reason")).to_have_text("우편번호가 주소와 다릅니다")
    sent, method = [], page.context.new_cdp_session(page)
    page.on("request", lambda request: sent.append(request.url))
    page.keyboard.type("강남구 테")
    method.send("Input.imeSetComposition", {"text": "헬", "selectionStart": 1, "selectionEnd": 1})
    expect(page.locator("#address")).to_have_value("강남구 테헬")
    offers(page, "서울특별시 강남구 테헤란로")
    method.send(
        "Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 229}
    )
    page.click("#language")
    expect(page.locator("#show-day")).to_have_text("The day")
    assert not any("correction" in url for url in sent)

    page.fill("#address", "강남구 테헤란로 152, 3")
    method.send("Input.imeSetComposition", {"text": "층", "selectionStart": 1, "selectionEnd": 1})
    offers(page, "테헤란로 152, 3층")
    page.click("#choice-0")
    method.send("Input.insertText", {"text": "층"})
    shows(page, 1)
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("#1 recorded")
    assert answers(api) == {1: ["서울특별시 강남구 테헤란로 152, 3층\n06236"]}


def test_two_desks_show_two_pieces_and_the_picture_zooms(api, open_desk, conflicts):
    for scan in conflicts[:2]:
        api("read", scan)
    shows(first := open_desk(), 1)
    shows(open_desk(), 2)
    expect(open_desk().locator("#empty")).to_contain_text("other desks")
    pictures = []
    for key in ("Shift", "PageUp", "Shift+ArrowRight", "Alt+o"):
        first.keyboard.press(key)
        pictures.append(first.locator("#picture").screenshot())
    assert len(set(pictures)) == 4


def test_markup_in_mail_stays_text_in_both_views(api, open_desk):
    markup = "<img src=x onerror=alert(1)>"
    line = Line(text=markup, box=(0, 0, 9, 9))
    record = Record(source=markup, status="review", reason_code="no_address", recipient=markup, lines=(line,))
    record = replace(
        record, addressee=Addressee(person=markup, confidence=0.9), unit=Unit(room="301", confidence=0.9)
    )
    with Store(api.store) as store:
        store.add([NewPiece(Identity("", markup, 1), record, None, is_file=False)])
    page = open_desk()
    expect(page.locator("#reading")).to_have_text(markup)
    assert (page.input_value("#person"), page.input_value("#flat")) == (markup, "301호")
    expect(page.locator("#no-picture")).to_be_visible()
    page.click("#show-day")
    expect(page.locator("#found")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)


def test_a_phone_signs_in_sends_a_photo_and_the_day_is_sorted_searched_and_printed(api, open_desk, examples):
    page = open_desk("/", **PHONE)
    for token in ("wrong", api.token):
        page.fill("#token", token)
        page.keyboard.press("Enter")
        expect(page.locator("#notice")).to_have_text("The token is wrong." if token == "wrong" else "")
    page.set_input_files("#photo", examples / "000.jpg")
    expect(page.locator("#notice")).to_contain_text("#1 recorded")
    page.click("#show-day")
    expect(page.locator("#counts")).to_contain_text("100.0%")
    page.click("#sort")
    expect(page.locator("#routes")).to_contain_text("Bins in pass 2")
    for text, count in (("nowhere", 0), (api("pieces/1").body["record"]["postcode"], 1)):
        page.fill("#search", text)
        expect(page.locator("#found button")).to_have_count(count)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in ("#routes", ".sheet table", "#sort")] == [True, True, False]


def test_typing_and_second_presses_record_nothing_and_the_flat_and_name_are_kept(api, open_desk, stock):
    stock(*WAITING)
    page = open_desk(viewport={"width": 1366, "height": 650})
    keys = page.keyboard
    shows(page, 1)
    keys.type("21215")
    expect(page.locator("#address")).to_have_value("21215")
    page.fill("#address", "04524")
    offers(page, "서울특별시 중구 세종대로")
    keys.press("Escape")
    keys.type("2\n")  # the postcode's district, without a road
    expect(page.locator("#address")).to_have_value("48058 ")
    assert answers(api) == {}

    page.fill("#address", "중앙로 10")
    keys.press("Enter")
    expect(page.locator("#advice")).to_contain_text("Add the district or the postcode, such as 강원")
    shows(page, 1)
    page.fill("#address", "24854 중앙로 10")
    offers(page, "속초시 중앙로 10")
    assert page.locator("#acts").bounding_box()["height"] < 50  # one row, which leaves the list its room
    page.fill("#organisation", "가나상사")
    keys.press("ArrowDown")
    page.evaluate(PRESS_AS_THE_NEXT_APPEARS)
    keys.press("Enter")
    expect(page.locator("#notice")).to_have_text(
        "#1 recorded: 24854 강원도 속초시 중앙로 10, 101동 1203호 · 홍길동, 가나상사"
    )
    shows(page, 2)
    page.reload()
    shows(page, 2)
    keys.press("Control+z")
    shows(page, 2)
    assert list(answers(api)) == [1]
    keys.press("Alt+z")
    expect(page.locator("#notice")).to_contain_text("was taken back")


def test_a_list_that_is_late_cannot_be_chosen_from(api, open_desk, stock):
    stock(FLAT)
    shows(page := open_desk(), 1)
    page.fill("#address", "중구 세종대로 110, 120")
    offers(page, "110, 120")
    page.evaluate(HANG, "suggestions")
    page.keyboard.type("3")
    page.keyboard.press("ArrowDown")
    page.click("#choice-0")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_have_text(re.compile("세종대로 110, 1203 · 홍길동$"))


def test_a_lost_reply_a_hung_server_and_a_new_token_lose_nothing(api, open_desk, stock):
    stock(*WAITING)
    shows(page := open_desk(), 1)
    page.route("**/correction", lambda route: (route.fetch(), route.abort()), times=1)
    page.keyboard.press("Alt+u")
    shows(page, 2)
    expect(page.locator("#notice")).to_have_text("#1 recorded: Undeliverable")

    page.fill("#address", "강남구 테헤")
    page.route("**/claim", lambda route: route.fulfill(status=401, json={"code": "unauthorized"}), times=1)
    page.reload()
    page.fill("#token", api.token)
    page.keyboard.press("Enter")
    for view in ("#show-day", "#show-review", "#show-review"):
        page.click(view)
    shows(page, 2)
    assert page.input_value("#address") == "강남구 테헤"

    page.evaluate(HANG, "api")
    page.keyboard.press("Alt+z")
    expect(page.locator("#offline")).to_be_visible()
    page.evaluate(HANG, "nothing")
    shows(page, 1)
    assert (page.is_visible("#offline"), answers(api)) == (False, {})


def test_a_question_keeps_the_hold_and_an_idle_desk_lets_go(api, open_desk, stock):
    stock(WAITING[1])
    shows(page := open_desk(prepare=lambda page: page.clock.install()), 1)
    page.keyboard.type("서울 중구 세종대로 111-77\n")
    expect(page.locator("#question")).to_be_visible()
    with page.expect_response("**/claim"):
        page.clock.fast_forward("05:00")
    with page.expect_response("**/release"):
        page.clock.fast_forward("20:00")
    assert api("queue/next", {"desk": "another"}).body["piece"]["id"] == 1
    api("queue/release", {"desk": "another"})
    page.click("#resume")
    shows(page, 1)
    assert page.input_value("#address") == "서울 중구 세종대로 111-77"


def test_a_photo_is_shown_with_its_own_answer_and_a_second_one_can_be_removed(
    api, open_desk, stock, examples
):
    stock(FLAT)
    shows(page := open_desk(**PHONE), 1)
    for id_, name in ((2, "a.jpg"), (3, "b.jpg")):
        photo = {"name": name, "mimeType": "image/jpeg", "buffer": (examples / "000.jpg").read_bytes()}
        page.set_input_files("#photo", photo)
        shows(page, id_)
    assert api("queue/next", {"desk": "another"}).body["piece"]["id"] == 1
    expect(page.locator("#duplicate")).to_contain_text("second picture of #2")

    before, touch = page.locator("#picture").screenshot(), page.context.new_cdp_session(page)
    middle = page.locator("#picture").bounding_box()["y"] + 100
    for kind, reach in (("touchStart", 20), ("touchMove", 90), ("touchEnd", 0)):
        fingers = [{"x": 195 + way * reach, "y": middle, "id": way + 1} for way in (-1, 1) if reach]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert page.locator("#picture").screenshot() != before

    page.tap("#duplicate [data-action=remove]")
    expect(page.locator("#notice")).to_have_text("#3 recorded: Removed")
    page.click("#show-day")
    page.locator("#found").scroll_into_view_if_needed()
    expect(page.locator("#notice")).to_be_in_viewport()


def test_the_day_accounts_for_its_sort_and_an_old_dialog_closes_no_other_day(api, open_desk, stock):
    stock("서울 중구 세종대로 110, 3층 김민수 귀하", "서울 중구 을지로 30", FLAT)
    page = open_desk(locale="ko-KR")
    page.click("#show-day")
    expect(page.locator("#tally")).to_have_text("아직 구분하지 않았습니다.")
    page.click("#sort")
    expect(page.locator("#notice")).to_contain_text("3통 중 2통")
    expect(page.locator(".sheet").first).to_contain_text(re.compile("세종대로 110.*3층.*김민수"))
    page.fill("#bins", "2")
    page.click("#sort")
    expect(page.locator("#notice")).to_have_text(re.compile("^[^A-Za-z]+정수[^A-Za-z]+$"))

    page.click("#found button >> text=#2")
    shows(page, 2)
    page.keyboard.type("서울 중구 세종대로 110\n")
    expect(page.locator("#notice")).to_contain_text("꺼낼 칸: 1차 2번 칸, 2차 1번 칸 → 넣을 칸: 1차 1번 칸")

    page.click("#show-day")
    page.click("#close-batch")
    api("batch/close", b"")
    stock("서울 중구 을지로 30")
    page.wait_for_timeout(600)
    page.click("#yes")
    expect(page.locator("#notice")).to_contain_text("이미 마감")
    assert api("day").body["batch"]["id"] == 2
    page.click("#found button >> text=#1")
    expect(page.locator("#locked")).to_contain_text("마감된")


def test_the_desk_has_words_for_every_reason_and_every_label():
    known = set(
        re.findall(r'^  (\w+): \[".+", ".+"\],$', (DESK / "texts.js").read_text("utf-8"), re.MULTILINE)
    )
    source = "".join(path.read_text("utf-8") for path in Path(DESK.parents[1]).rglob("*.py"))
    desk = "".join(path.read_text("utf-8") for path in DESK.iterdir())
    reasons = re.findall(r'Doubt\(\s*"(\w+)"', source)
    labels = re.findall(r'(?:data-(?:text|label|placeholder)=|\btext\()"(\w+)"', desk)
    assert len(reasons) > 10 and len(labels) > 40
    assert {*reasons, *labels, "number_out_of_range", "not_deep_enough"} - known == set()
