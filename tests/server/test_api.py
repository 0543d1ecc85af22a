import io
import json
import logging
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from PIL import Image

from postnet.evaluation.server_load import measure_server
from postnet.mailroom.review import overview
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.rounds import Pipeline
from postnet.server import guard

MULTIPART = {"Content-Type": "multipart/form-data; boundary=cut"}


def multipart(files):
    part = '--cut\r\nContent-Disposition: form-data; name="file"; filename="{}"\r\n\r\n'
    return b"".join(part.format(name).encode() + body + b"\r\n" for name, body in files) + b"--cut--\r\n"


def test_a_body_or_a_form_is_stored_once_with_a_record_for_each_page(api, examples):
    first, second = (Image.open(examples / f"00{index}.jpg") for index in range(2))
    first.save(tiff := io.BytesIO(), "TIFF", save_all=True, append_images=[second])
    status, records, _ = api("read", tiff.getvalue())
    assert (status, [(one["id"], one["page"], one["status"]) for one in records]) == (
        200,
        [(1, 1, "accepted"), (2, 2, "accepted")],
    )
    assert api("read", tiff.getvalue()).body == records

    jpeg = (examples / "002.jpg").read_bytes()
    good, bad = api("read", multipart([("../../우편.jpg", jpeg), ("notes.txt", b"no")]), MULTIPART).body
    assert (good["source"], good["id"], bad["status"], bad["id"]) == ("우편.jpg", 3, "error", None)
    assert api("day").body["batch"]["pieces"] == 3


def test_an_uploads_name_is_never_taken_for_a_path(api, examples, monkeypatch):
    monkeypatch.chdir(examples)
    (record,) = api("read", (examples / "000.jpg").read_bytes(), name="000.jpg").body
    with Store(api.store) as store:
        assert (record["status"], store.scan_of(record["id"])) == ("accepted", None)


@pytest.mark.parametrize(
    ("route", "body", "status", "code"),
    [
        ("read", b"", 422, "no_file"),
        ("read", b"/some/scan.jpg", 422, "unreadable_file"),
        ("address", {"words": 1}, 422, "bad_request"),
        ("address", {"text": "\ud800"}, 422, "bad_request"),
        ("pieces/7/correction", {"mark": "undeliverable"}, 404, "no_such_piece"),
        (f"pieces/{10**30}", None, 404, "no_such_piece"),
        ("pieces/7/correction", {}, 422, "bad_request"),
        ("batch/close", b"", 409, "empty_batch"),
        ("/desk/app.py", None, 404, "not_found"),
    ],
)
def test_a_bad_request_is_told_its_fault(api, route, body, status, code):
    reply = api(route, body)
    assert (reply.status, reply.body["code"]) == (status, code)


def test_every_described_route_but_health_needs_the_token(api):
    described = api("/openapi.json", headers={"Authorization": ""}).body["paths"]
    assert {"/api/read", "/api/address", "/api/match", "/api/queue", "/api/sort"} < described.keys()
    for path, methods in described.items():
        for token in ("", "Bearer wrong", "Bearer é", f"Basic {api.token}"):
            reply = api(
                path.replace("{id}", "1"), b"" if "post" in methods else None, {"Authorization": token}
            )
            assert reply.status == (200 if path == "/api/health" else 401), path


def test_other_sites_are_refused_but_a_named_proxy_is_not(serve):
    api = serve(origins=("https://mail.example",))
    for headers in (
        {"Origin": "https://other.example"},
        {"Host": "other.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert api("day", headers=headers).status == 403
    for headers in ({"Origin": api.url}, {"Origin": "https://mail.example", "Host": "mail.example"}):
        assert api("day", headers=headers).status == 200
    assert "default-src 'self'" in api("/").headers["Content-Security-Policy"]


def test_a_body_past_the_limit_is_refused_whether_or_not_it_states_its_length(api, monkeypatch):
    with closing(api.connect()) as connection:
        headers = {"Authorization": f"Bearer {api.token}", "Content-Length": guard.MAX_UPLOAD + 1}
        connection.request("POST", "/api/read", headers=headers)  # none of it is sent
        assert connection.getresponse().status == 413
    monkeypatch.setattr(guard, "MAX_UPLOAD", 1000)
    assert api("read", iter([bytes(600), bytes(600)])).body["code"] == "too_large"


def test_waiting_requests_share_a_batch_and_a_full_queue_refuses_at_once(api, examples, monkeypatch):
    sizes, entered, go_on, original = [], threading.Event(), threading.Event(), Pipeline.read_pages

    def held(pipeline, pages, layout):
        sizes.append(len(pages))
        entered.set()
        assert go_on.wait(60)
        return original(pipeline, pages, layout)

    monkeypatch.setattr(Pipeline, "read_pages", held)
    monkeypatch.setattr(guard, "MAX_UPLOADS", 4)
    scans = [(examples / f"00{index}.jpg").read_bytes() for index in range(4)]
    with ThreadPoolExecutor(4) as clients:
        replies = [clients.submit(api, "read", scans[0])]
        assert entered.wait(60)
        replies += [clients.submit(api, "read", one) for one in scans[1:]]
        assert any(api("health").body["waiting"] >= 3 or go_on.wait(0.02) for _ in range(1000))
        refused = api("read", b"x")
        go_on.set()
    assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
    assert (sorted(reply.result().body[0]["id"] for reply in replies), sizes) == ([1, 2, 3, 4], [1, 3])


def test_a_failure_logs_no_address_and_the_next_request_is_served(api, examples, monkeypatch, caplog):
    scan, address = (examples / "000.jpg").read_bytes(), "세종대로 110"
    with monkeypatch.context() as patch, caplog.at_level(logging.INFO):
        patch.setattr(Pipeline, "read_pages", lambda *_, **__: {}[address])
        assert api("read", scan).status == 500
        api("suggestions", q=address)
    assert ("KeyError" in caplog.text, address in caplog.text, "q=" in caplog.text) == (True, False, False)
    assert api("read", scan).status == 200


def test_two_desks_never_hold_one_piece_until_a_claim_runs_out(api, conflicts, monkeypatch):
    for scan in conflicts:
        api("read", scan)
    with ThreadPoolExecutor(6) as desks:
        turns = list(desks.map(lambda desk: api("queue/next", {"desk": desk}).body, "abcdef"))
    holders = {turn["piece"]["id"]: desk for desk, turn in zip("abcdef", turns, strict=True) if turn["piece"]}
    assert (sorted(holders), sum(bool(turn["piece"]) for turn in turns)) == ([1, 2, 3, 4], 4)
    assert api("pieces/1/correction", {"desk": holders[2], "alternative": 1}).body["code"] == "held"

    monkeypatch.setattr(overview, "CLAIM_SECONDS", -1)
    api("pieces/1/claim", {"desk": holders[1]})
    assert api("queue/next", {"desk": "late"}).body["piece"]["id"] == 1
    assert api("pieces/1/correction", {"desk": "late", "seen": 0, "alternative": 1}).status == 200
    assert (
        api("pieces/1/correction", {"desk": holders[1], "seen": 0, "mark": "removed"}).body["code"]
        == "changed"
    )


def test_a_day_from_reading_to_closing(api, conflicts, examples):
    plain = (examples / "000.jpg").read_bytes()
    api("read", conflicts[0])
    assert api("match", plain).body[0]["match"] is None
    api("read", plain, name="plain.jpg")
    assert [one["id"] for one in api("queue").body["pieces"]] == [1]
    picture = api("pieces/1/picture")
    assert Image.open(io.BytesIO(picture.body)).size == (1730, 866)
    assert float(picture.headers["X-Focus"].split(",")[0]) == pytest.approx(900 / 1730, abs=0.02)

    unlisted = {"text": "대전 유성구 가정로 333"}
    assert api("pieces/1/correction", unlisted).body["code"] == "unlisted_number"
    assert api("pieces/1/correction", unlisted | {"confirmed": True}).body["record"]["depth"] == "road"
    assert api("pieces/1/undo", b"").body["state"] == "review"
    assert api("pieces/1/correction", {"alternative": 1}).body["record"]["postcode"] == "34129"
    assert [one["id"] for one in api("pieces", q="가정로218 우정").body] == [1]

    assert api("sort", b"").body["pieces"] == 2
    (again,) = api("match", plain).body
    assert (again["match"], again["id"], again["bin"]) == ("plain.jpg", 2, 1)
    day = api("day").body
    assert (day["read_rate"], day["reasons"], len(day["routes"])) == (0.5, {"postcode_conflict": 1}, 2)
    assert api("batch/close", b"").body["pieces"] == 2
    assert (api("match", plain).body[0]["match"], api("pieces").body) == (None, [])


def test_typed_addresses_are_verified_and_completed(api):
    assert api("address", {"text": "서울 중구 세종대로 110"}).body["postcode"] == "04524"
    assert api("suggestions", q="중구 세종댈").body[0] == {
        "text": "서울특별시 중구 세종대로",
        "postcode": None,
    }
    assert api("suggestions", q="110 Sejong-daero, Jung-gu, Seoul").body[0]["postcode"] == "04524"


def test_a_port_in_use_is_refused_before_a_store_is_made(postnet, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = postnet("serve", "--store", tmp_path / "mail.db", "--port", taken.getsockname()[1])
    assert (code, "cannot listen" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_random_token_is_printed_with_a_link_and_barcodes_are_read(postnet, tmp_path, monkeypatch):
    given = []
    monkeypatch.delenv("POSTNET_TOKEN", raising=False)
    monkeypatch.setattr(
        "postnet.server.running.Listener.serve", lambda _, room, access: given.extend([access, room])
    )
    out = postnet("serve", "--store", tmp_path / "mail.db", "--port", 0)[1]
    assert re.search(r"http://127\.0\.0\.1:[0-9]+/#token=(\S{32})", out)[1] == given[0].token
    assert given[1].intake._station._glances


def test_nothing_acknowledged_is_lost_under_load_or_by_a_kill(examples):
    figures = measure_server(sorted(examples.glob("00[0-3].jpg")), 16, 2, 200, ["--threads", 1])
    load, kills = figures["load"], figures["kills"]
    assert (load["lost"], load["doubled"], figures["large_store"]["stored"]) == (0, 0, 200), json.dumps(
        figures
    )
    assert (kills["pieces_lost"], kills["corrections_lost"], kills["integrity"]) == (0, 0, "ok")
    assert kills["pieces_acknowledged"] >= 2
