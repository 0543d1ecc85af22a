"""Dying workers, broken requests, and a stop that cannot wait."""

import multiprocessing
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from postnet.mailroom.store.pieces import Store
from postnet.pipeline.rounds import Pipeline
from postnet.runtime import workers
from postnet.server import running
from postnet.server.intake import Delivery, Intake

PART = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="a.jpg"\r\n\r\n%b\r\n'
MULTIPART = {"Content-Type": "multipart/form-data; boundary=cut"}


@pytest.mark.skipif(workers.start_method() != "fork", reason="only forked workers inherit the fault")
def test_only_the_piece_that_kills_its_worker_fails(pipeline, examples, tmp_path, monkeypatch):
    def read_pages(pipeline, pages, layout, original=Pipeline.read_pages):
        return (
            os._exit(1)
            if any(page.source == "fatal" for page in pages)
            else original(pipeline, pages, layout)
        )

    def read(*names):
        scans = (examples / f"00{index}.jpg" for index in range(len(names)))
        files = [Delivery(name, scan.read_bytes(), name) for name, scan in zip(names, scans, strict=True)]
        return [record.status for record in intake.submit(files).result(60)]

    monkeypatch.setattr(Pipeline, "read_pages", read_pages)
    monkeypatch.setattr(workers, "REVIVAL_METHOD", "fork")
    Store(tmp_path / "mail.db", create=True).close()
    (intake := Intake(tmp_path / "mail.db", pipeline, "envelope", 8, workers=2)).start()
    try:
        assert read("a", "fatal", "b") == ["accepted", "error", "accepted"]
        multiprocessing.active_children()[0].kill()  # while it is idle
        assert (read("c"), intake.is_alive) == (["accepted"], True)
    finally:
        intake.stop()


def test_a_form_that_is_cut_or_has_too_many_files_stores_nothing(api, examples):
    part = PART % (examples / "000.jpg").read_bytes()
    assert api("read", part + part[:5000], MULTIPART).status == 422
    assert api("read", PART % b"x" * 257 + b"--cut--\r\n", MULTIPART).status == 413
    assert api("day").body["batch"]["pieces"] == 0


@pytest.mark.parametrize("before", [b"", b"GET /api/health HTTP/1.1\r\nHost: localhost\r\n\r\n"])
def test_a_half_sent_header_is_not_waited_for(api, monkeypatch, before):
    monkeypatch.setattr(running, "HEADER_SECONDS", 0.3)
    with socket.create_connection(("127.0.0.1", urlsplit(api.url).port), timeout=30) as connection:
        if before:
            connection.sendall(before)
            assert connection.recv(4096).startswith(b"HTTP/1.1 200")
        connection.sendall(b"GET /api/health HTTP/1.1\r\nHo")
        assert b"HTTP" not in b"".join(iter(lambda: connection.recv(4096), b""))


def test_a_stop_past_its_grace_refuses_the_rest_without_a_traceback(serve, monkeypatch, capfd):
    listeners, original = [], running.Listener.serve
    entered, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(running, "GRACE_SECONDS", 0.1)
    monkeypatch.setattr(
        running.Listener, "serve", lambda *given: listeners.append(given[0]) or original(*given)
    )
    monkeypatch.setattr(Pipeline, "read_sheets", lambda *_: (entered.set(), go_on.wait(60), [])[-1])
    api = serve()
    with ThreadPoolExecutor(1) as client:
        reply = client.submit(api, "read", b"slow")
        assert entered.wait(60)
        listeners[0].stop()
        refusal = reply.result()
    go_on.set()
    time.sleep(0.2)
    assert (refusal.status, refusal.body["code"], "Traceback" in capfd.readouterr().err) == (
        503,
        "stopped",
        False,
    )
