"""A hurried clerk on a bad network. `witness.js` says what was on the screen, without asking the desk."""

import json
import random
from collections import Counter
from pathlib import Path

import pytest
from playwright.sync_api import expect

STEPS, PIECES = 70, 30
TYPED = [
    "21215",
    "1",
    "2",
    "y",
    " ",
    "중구 세종대로 110",
    "중앙로 10",
    "서울 중구 세종대로 111-77",
    "없는 곳 3",
]
KEYS = ["Enter", "ArrowDown", "Tab", "Escape", "Control+z", "Alt+r", "Alt+u", "Alt+s", "Alt+z", "Alt+y"]


def words(text):
    return set(text.replace(",", " ").split())


def hurry(page, rng):
    keys, draw = page.keyboard, rng.random()
    if draw < 0.2:
        keys.type(rng.choice(TYPED))
    elif draw < 0.45:
        keys.press("Escape")
        keys.type(rng.choice(TYPED[1:2] * 3 + TYPED[5:]) + "\n" * rng.randint(1, 2))
    elif draw < 0.8:
        for key in [rng.choice(KEYS)] * rng.randint(1, 2):
            keys.press(key)
            page.wait_for_timeout(rng.uniform(0, 150))
    elif draw < 0.92:
        target = rng.choice(["#choices", "[data-action=record]", "[data-action=undeliverable]"])
        if box := page.locator(target).bounding_box():
            page.mouse.dblclick(box["x"] + 20, box["y"] + 10)
    elif draw < 0.96:
        page.reload()
    else:
        page.evaluate("for (const view of ['day', 'review']) document.getElementById(`show-${view}`).click()")
    page.wait_for_timeout(rng.choice([0, 100, 600]))
    if rng.random() < 0.5:
        page.wait_for_selector("#review:is([aria-busy=false], [data-state=asking])", timeout=60_000)


@pytest.mark.parametrize("seed", [1])
def test_what_is_stored_was_confirmed_on_its_piece_and_what_was_confirmed_is_not_lost(
    api, open_desk, stock, seed
):
    stock(*["48058 대전 유성구 가정로 218"] * PIECES)
    rng, events = random.Random(seed), []

    def prepare(page):
        page.add_init_script(
            f"const SEED = {seed};" + Path(__file__).with_name("witness.js").read_text("utf-8")
        )
        page.on("console", lambda line: line.text.startswith("{") and events.append(json.loads(line.text)))

    page = open_desk(prepare=prepare)
    for _ in range(STEPS):
        hurry(page, rng)
    page.evaluate("sessionStorage.isCalm = true")
    page.wait_for_selector("#review:is([aria-busy=false], [data-state=asking])", timeout=60_000)
    page.wait_for_timeout(1600)  # for the last repetitions
    expect(page.locator("#offline")).to_be_hidden()

    history = [(one["id"], entry) for one in api("pieces").body for entry in one["history"]]
    stored = {entry["key"]: (id_, entry) for id_, entry in history}
    assert len(stored) == len(history) >= 5

    # A request is first sent within the very act that confirms it.
    confirmed, outcomes, key = {}, {}, None
    for before, event in zip([None, *events], events, strict=False):
        if event["kind"] == "sent" and (key := event["key"]) not in confirmed:
            confirmed[key] = before
            assert (before["kind"], before["id"]) == ("act", event["id"])
        elif (
            event["kind"] == "said"
            and key
            and any(word in event["message"] for word in ("ecorded", "Record it"))
        ):
            outcomes[key] = event["message"]
        elif before and before["kind"] == "act" and before["isReady"] and before["act"] != "corrected":
            pytest.fail(f"a mark was dropped: {before}")

    for key, (id_, entry) in stored.items():
        act = confirmed[key]
        assert (act["id"], round(act["grey"] / 8), act["act"]) == (id_, id_, entry["state"])
        assert act["inViewFor"] > 400
        assert words(entry["answer"].partition("\n")[0]) <= words(f"{act['address']} {act['particulars']}")
    for key, act in confirmed.items():
        assert outcomes[key].startswith(f"#{act['id']} recorded") == (key in stored)
    undone = Counter(f"The answer for #{id_} was taken back." for id_, entry in history if entry["undone"])
    assert {event["message"] for event in events if "was taken back" in event.get("message", "")} == set(
        undone
    )
