import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from postnet.results import Addressee, Line, Record, Unit
from postnet.server.app import DESK
from postnet.sorting.store import Identity, NewPiece, Store

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("the desk's tests need a browser: install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def open_desk(browser, api):
    """No desk may raise an error, or ask another host for anything."""
    pages, faults = [], []

    def opened(link=f"/#token={api.token}", **options):
        pages.append(page := browser.new_page(**{"locale": "en-GB"} | options))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(api.url) or faults.append(request.url))
        page.goto(api.url + link)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []


def shows(page, id_):
    expect(page.locator("#source")).to_contain_text(f"#{id_} ")
    expect(page.locator("#review")).to_have_attribute("aria-busy", "false")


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
    expect(page.locator("#suggestions li").first).to_have_text("서울특별시 강남구 테헤란로")
    keys.press("Tab")
    keys.type("152")
    expect(page.locator("#suggestions li").first).to_contain_text("테헤란로 152")
    keys.press("ArrowDown")
    keys.press("Enter")
    shows(page, 3)

    keys.type("부산 해운대구 센텀중앙로 7900")
    for reply in ("Escape", "y"):
        keys.press("Enter")
        expect(page.locator("#question")).to_contain_text("센텀중앙로 79?")
        assert api("pieces/3").body["state"] == "review"
        keys.press(reply)
        shows(page, 4 if reply == "y" else 3)
    keys.press("Alt+r")
    shows(page, 1)
    keys.press("1")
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
    expect(page.locator("#suggestions li").first).to_have_text("서울특별시 강남구 테헤란로")
    method.send(
        "Input.dispatchKeyEvent", {"type": "rawKeyDown", "key": "Enter", "windowsVirtualKeyCode": 229}
    )
    page.click("#language")
    expect(page.locator("#show-day")).to_have_text("The day")
    assert not any("correction" in url for url in sent)


def test_two_desks_show_two_pieces_and_the_picture_zooms(api, open_desk, conflicts):
    for scan in conflicts[:2]:
        api("read", scan)
    shows(first := open_desk(), 1)
    shows(open_desk(), 2)
    expect(open_desk().locator("#empty")).to_contain_text("other desks")
    pictures = []
    for key in ("Shift", "PageUp", "ArrowRight", "Alt+o"):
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
    expect(page.locator("#particulars")).to_have_text(f"Addressee: {markup} · Unit: 301호")
    expect(page.locator("#no-picture")).to_be_visible()
    page.click("#show-day")
    expect(page.locator("#found")).to_contain_text(markup)
    expect(page.locator("img")).to_have_count(0)


def test_a_phone_signs_in_sends_a_photo_and_the_day_is_sorted_searched_and_printed(api, open_desk, examples):
    page = open_desk("/", viewport={"width": 390, "height": 800}, is_mobile=True, has_touch=True)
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
    assert (page.is_visible("#routes"), page.is_visible("#sort")) == (True, False)


def test_the_desk_has_words_for_every_reason_and_every_label():
    known = set(
        re.findall(r'^  (\w+): \[".+", ".+"\],$', (DESK / "texts.js").read_text("utf-8"), re.MULTILINE)
    )
    source = "".join(path.read_text("utf-8") for path in Path(DESK.parents[1]).rglob("*.py"))
    desk = "".join(path.read_text("utf-8") for path in DESK.iterdir())
    reasons = re.findall(r'Doubt\(\s*"(\w+)"', source)
    labels = re.findall(r'(?:data-(?:text|label|placeholder)=|\btext\()"(\w+)"', desk)
    assert len(reasons) > 10 and len(labels) > 40
    assert {*reasons, *labels} - known == set()
