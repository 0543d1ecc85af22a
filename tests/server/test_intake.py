"""How waiting requests are shared among the workers."""

from threading import Timer

import pytest

from postnet.server import intake as module
from postnet.server.intake import Delivery, Intake


@pytest.mark.parametrize(("requests", "files", "size"), [(8, 1, 4), (2, 1, 1), (1, 20, 8), (30, 1, 8)])
def test_a_batch_leaves_requests_for_the_other_worker(reader, examples, tmp_path, requests, files, size):
    intake = Intake(tmp_path / "mail.db", reader._pipeline, "envelope", batch_size=8, workers=2)
    for _ in range(requests):
        intake.submit([Delivery("scan", examples / "000.jpg", "digest")] * files)
    intake._admit(wait=False)
    assert len(intake._next_batch()) == size


def test_a_request_whose_pages_are_all_sent_waits_for_no_further_turn(reader, examples, tmp_path):
    intake = Intake(tmp_path / "mail.db", reader._pipeline, "envelope", batch_size=8, workers=2)
    for _ in range(8):
        intake.submit([Delivery("scan", examples / "000.jpg", "digest")])
    intake._admit(wait=False)
    assert [job.unfinished for job, _ in intake._next_batch()] == [1] * 4
    assert intake.waiting == 4


def test_a_batch_waits_for_clients_that_come_back_but_not_for_ever(reader, examples, tmp_path, monkeypatch):
    intake = Intake(tmp_path / "mail.db", reader._pipeline, "envelope", batch_size=8, workers=2)
    intake._linger(1, last_seconds=3600)
    monkeypatch.setattr(module, "LONGEST_LINGER", 60)
    Timer(0.05, intake.submit, [[Delivery("scan", examples / "000.jpg", "digest")]]).start()
    intake._linger(1, last_seconds=3600)
    assert len(intake._next_batch()) == 1
