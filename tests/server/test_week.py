"""A week in a mail room, against a model. A piece is known by the width of its picture."""

import io
import itertools
import os
import random
import signal
import sqlite3
import sys
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from PIL import Image

from postnet.mailroom.matching.first_pass import keep
from postnet.mailroom.review.answers import marked
from postnet.mailroom.review.corrections import record_answer
from postnet.mailroom.review.overview import waiting_pieces
from postnet.mailroom.store.batches import close_batch, purge_batches
from postnet.mailroom.store.identity import digest_of
from postnet.mailroom.store.pieces import Store
from postnet.server.intake import Delivery, Intake
from postnet.server.station import FIRST_PASS
from postnet.server.watcher import STALLED_SECONDS, Watcher

DAYS, STEPS_A_DAY, WIDTH = 7, 4, 520
KILLED = 9


class Week:
    def __init__(self, folder, pipeline, faces, seed):
        self.tray, self.path, self.pipeline, self.faces = folder / "tray", folder / "mail.db", pipeline, faces
        self.rng, self.clock, self.names = random.Random(seed), itertools.count(0, 10), itertools.count()
        self.fed, self.purged = [], []
        self.files = {}  # the widths in each file of several pages
        self.kills = 0
        self.tray.mkdir()
        Store(self.path, create=True).close()
        self.start()

    def start(self):
        self.intake = Intake(self.path, self.pipeline, "block", 2)
        self.intake.start()
        self.watcher = Watcher(self.tray, self.path, self.intake, self.pipeline.duplex)

    def stop(self):
        """A joined thread still frees torch's buffers, under a lock that a fork would copy as held."""
        self.intake.stop()
        while Path(f"/proc/self/task/{self.intake._thread.native_id}").exists():
            time.sleep(0.001)

    def new_widths(self, count):
        self.fed += (widths := list(range(WIDTH + len(self.fed), WIDTH + len(self.fed) + count)))
        return widths

    def pages(self, widths):
        fronts = [Image.new("L", (width, 120), 230) for width in widths]
        for front in fronts:
            front.paste(self.faces[front.width % len(self.faces)])
        back = [Image.new("L", (WIDTH - 1, 120), 230)] * self.pipeline.duplex
        return [side for front in fronts for side in (front, *back)]

    def tiff(self, widths):
        first, *rest = self.pages(widths)
        first.save(file := io.BytesIO(), "TIFF", save_all=True, append_images=rest)
        return file.getvalue()

    def look(self):
        for _ in range(2):
            self.watcher.look(next(self.clock))

    def stored(self, among="true"):
        with Store(self.path) as store:
            pieces = store.where(f"state != 'removed' AND {among}")
            views = [store.view(piece.id).jpeg for piece in pieces]
        return [Image.open(io.BytesIO(view)).width for view in views]

    @contextmanager
    def doomed(self):
        """Yields true in a server that dies at a random SQL statement, and false in the one after it."""
        self.stop()
        fatal, statements, connect = self.rng.randrange(110), itertools.count(), sqlite3.connect
        if child := os.fork():
            code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert code in (0, KILLED)
            self.kills += code == KILLED
            self.start()
            yield False
            return

        def dying(*given, **named):
            connection = connect(*given, **named)
            connection.set_trace_callback(lambda _: next(statements) == fatal and os._exit(KILLED))
            return connection

        code = 1
        try:
            signal.alarm(120)
            sqlite3.connect = dying
            self.start()
            yield True
            code = 0
        finally:
            os._exit(code)

    # The steps

    def drop_under_a_name_used_before(self):
        stem = self.rng.choice("ab")
        for side, page in enumerate(self.pages(self.new_widths(1))):
            page.save(self.tray / f"{stem}{side}.png")

    def drop_a_pile(self):
        path = self.tray / f"pile {next(self.names)}.tif"
        self.files[path] = self.new_widths(3)
        path.write_bytes(self.tiff(self.files[path]))

    def add_pages(self):
        for path in self.rng.sample(sorted(self.files), min(1, len(self.files))):
            self.files[path] += self.new_widths(1)
            path.write_bytes(self.tiff(self.files[path]))

    def rename(self):
        for path in self.rng.sample(sorted(self.files), min(1, len(self.files))):
            self.files[path.rename(self.tray / f"renamed {next(self.names)}.tif")] = self.files.pop(path)

    def stall_a_copy(self):
        content, path = self.tiff(self.new_widths(1)), self.tray / f"slow {next(self.names)}.tif"
        path.write_bytes(content[: -WIDTH * 40].ljust(len(content), b"\0"))
        for _ in range(round(STALLED_SECONDS / 20) + 1):
            self.look()
        path.write_bytes(content)

    def upload_until_it_is_answered(self):
        content = self.tiff(self.new_widths(2))
        with self.doomed():
            self.intake.submit([Delivery("photo.tif", content, digest_of(content))]).result()

    def kill_while_a_pile_is_read_and_the_day_is_closed(self):
        self.drop_a_pile()
        with self.doomed() as is_doomed:
            if is_doomed:
                closing = FIRST_PASS._replace(
                    finish=lambda store, new: (keep(store, new), close_batch(store))[0]
                )
                self.intake.submit = partial(self.intake.submit, pass_=closing)
            self.look()

    def restart(self):
        self.stop()
        self.start()

    def answer(self):
        with Store(self.path) as store:
            for piece in waiting_pieces(store, 0, 1):
                record_answer(store, piece.id, marked("undeliverable"))

    def purge(self):
        self.purged += self.stored("batch < (SELECT max(id) FROM batches)")
        with self.doomed(), Store(self.path) as store:
            purge_batches(store, 0)


STEPS = [
    Week.drop_under_a_name_used_before,
    Week.drop_a_pile,
    Week.add_pages,
    Week.rename,
    Week.stall_a_copy,
    Week.upload_until_it_is_answered,
    Week.kill_while_a_pile_is_read_and_the_day_is_closed,
    Week.restart,
    Week.answer,
    Week.purge,
]


@pytest.mark.skipif(sys.platform != "linux", reason="the kills need a safe fork")
@pytest.mark.parametrize(("seed", "duplex"), [(0, False), (1, True)])
def test_every_piece_that_was_fed_is_there_exactly_once_or_was_purged(
    pipeline, new_page, tmp_path, seed, duplex
):
    faces = []
    for text in ("서울 중구 세종대로 110", "대전 유성구 가정로 218", "부산 해운대구 센텀중앙로"):
        (page := new_page(WIDTH, 120)).line(text, 30, 30)
        faces.append(Image.fromarray(page.grey(noise=0)[0].numpy()))
    week = Week(tmp_path, replace(pipeline, duplex=duplex), faces, seed)
    steps = week.rng.choices(STEPS, k=DAYS * STEPS_A_DAY - len(STEPS)) + STEPS
    week.rng.shuffle(steps)
    try:
        for number, step in enumerate(steps, 1):
            step(week)
            week.look()
            assert Counter(week.stored() + week.purged) == Counter(week.fed), (number, step.__name__)
            if number % STEPS_A_DAY == 0:
                with Store(week.path) as store:
                    close_batch(store)
    finally:
        week.stop()
    assert week.kills and week.purged
