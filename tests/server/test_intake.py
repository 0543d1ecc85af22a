"""How waiting requests are shared among the workers."""

import pytest

from postnet.server.intake import Delivery, Intake


@pytest.mark.parametrize(("requests", "files", "size"), [(8, 1, 3), (2, 1, 1), (1, 20, 8), (30, 1, 8)])
def test_a_batch_leaves_requests_for_the_other_worker(reader, examples, tmp_path, requests, files, size):
    intake = Intake(tmp_path / "mail.db", reader._pipeline, "envelope", batch_size=8, workers=2)
    for _ in range(requests):
        intake.submit([Delivery("scan", examples / "000.jpg", "digest")] * files)
    intake._admit(wait=False)
    assert len(intake._next_batch()) == size
