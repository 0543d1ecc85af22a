import io
import json
import shutil
import threading
from dataclasses import replace
from functools import cache
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from postnet import Interpreter
from postnet.address.directory.suggestions import Suggester
from postnet.mailroom.store.pieces import Identity, NewPiece, Store, View
from postnet.pipeline.rounds import build_pipeline
from postnet.results import Record
from postnet.server.guard import Access
from postnet.server.room import MailRoom
from postnet.server.running import Listener

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
expect.set_options(timeout=20_000)


class Reply(NamedTuple):
    status: int
    body: object
    headers: object


class Client:
    token = "open-sesame"

    def __init__(self, url, room, path):
        self.url, self.room, self.store = url, room, path

    def connect(self):
        return HTTPConnection(urlsplit(self.url).netloc, timeout=60)

    def __call__(self, route, body=None, headers=(), **query):
        headers = {"Authorization": f"Bearer {self.token}", **dict(headers)}
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body), "application/json"
        path = route if route.startswith("/") else f"/api/{route}"
        connection = self.connect()
        connection.request("GET" if body is None else "POST", f"{path}?{urlencode(query)}", body, headers)
        response = connection.getresponse()
        content = response.read()
        connection.close()
        is_json = content and response.headers.get_content_type() == "application/json"
        return Reply(response.status, json.loads(content) if is_json else content, response.headers)


@pytest.fixture(scope="session")
def pipeline():
    return build_pipeline("default", None, None, None, "cpu")


@pytest.fixture(scope="session")
def indexes():
    """Makers of a room's read-only indexes of the directory. A set of them costs a second and 90 MB."""
    return {"Interpreter": cache(Interpreter), "Suggester": cache(Suggester)}


@pytest.fixture
def serve(pipeline, indexes, tmp_path, monkeypatch):
    """Starts servers on loopback, each in a thread, and stops them after the test."""
    started = []
    for name, shared in indexes.items():
        monkeypatch.setattr(f"postnet.server.room.{name}", shared)

    def start(pipeline=pipeline, origins=(), **options):
        listener, room = Listener("127.0.0.1", 0), MailRoom(tmp_path / "mail.db", pipeline, **options)
        access = Access(Client.token, origins=origins)
        thread = threading.Thread(target=listener.serve, args=(room, access), daemon=True)
        thread.start()
        started.append((listener, thread))
        client = Client(listener.url, room, tmp_path / "mail.db")
        assert client("health").status == 200
        return client

    yield start
    for listener, thread in started:
        listener.stop()
        thread.join(60)


@pytest.fixture
def api(serve):
    return serve()


@pytest.fixture
def stock(api, interpreter):
    """Stores a piece for each text, as if it had been read so. Its picture is one grey: 8 times its id."""

    def add(*texts, **fields):
        with Store(api.store) as store:
            for text in texts:
                id_ = 1 + store.value("SELECT count(*) FROM pieces")
                record = replace(
                    Record(**vars(interpreter.interpret(text)) | {"source": f"{id_}.jpg"}), **fields
                )
                Image.new("L", (160, 80), 8 * id_).save(jpeg := io.BytesIO(), "JPEG")
                view = View(jpeg.getvalue(), None)
                store.add([NewPiece(Identity(text, record.source, 1), record, None, view, False)])

    return add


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

    def opened(link=f"/#token={api.token}", prepare=lambda _: None, **options):
        pages.append(page := browser.new_page(**{"locale": "en-GB"} | options))
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith(api.url) or faults.append(request.url))
        prepare(page)
        page.goto(api.url + link)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="session")
def scan(new_page):
    def png(*lines):
        page, file = new_page(), io.BytesIO()
        page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
        page.lines(lines, 900, 520)
        Image.fromarray(page.grey()[0].numpy()).save(file, "PNG", compress_level=1)
        return file.getvalue()

    return png


@pytest.fixture(scope="session")
def conflicts(scan):
    """Pieces that go to review, as each has the postcode of another town."""
    return [
        scan("대전 유성구 가정로 218", "우정기술연구센터 귀중", "48058"),
        scan("서울 강남구 테헤란로 152", "가나다상사 총무팀 귀중", "34129"),
        scan("부산 해운대구 센텀중앙로 79", "한누리 귀하", "06236"),
        scan("경기도 수원시 영통구 삼성로 129", "바른물산 귀중", "63122"),
    ]
