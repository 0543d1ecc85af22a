"""Measures `postnet serve` on loopback: under load, when it is killed, and with a large store."""

import itertools
import json
import os
import random
import secrets
import shutil
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self
from urllib.parse import urlencode, urlsplit

import numpy as np

from postnet.address.directory.buildings import Directory
from postnet.errors import PostnetError, SettingError
from postnet.evaluation.speed import POSTNET, command_rate, rate_of
from postnet.io.images.decoding import load_pages
from postnet.mailroom.store.batches import close_batch, list_batches
from postnet.mailroom.store.identity import Identity
from postnet.mailroom.store.pieces import NewPiece, Store
from postnet.mailroom.store.views import take_view
from postnet.synthesis.text.phrases import Phrases

CLIENTS = 8
TIMEOUT = 120  # seconds, for any one request
LONGEST_LIFE = 2.0  # seconds after its first answer, within which a server is killed
REVIEW_SHARE = 0.1  # of the pieces in the large store
DAY = 10_000  # pieces in each of its batches
TURNS, TYPED = 200, 20  # pieces that the desk takes from it, and addresses that are typed key by key
# A region by another name, a name that labels mask, and a tracking number
_SOUGHT = ("부산시", "세종시 한누리", "윤민수", "김*수", "6892-0123-4567")
_CORRECTION = "서울특별시 중구 세종대로 110"


class Served:
    """A server in a process of its own, which ends with the `with` block."""

    def __init__(self, store: Path, *options: object) -> None:
        self.token = secrets.token_urlsafe()
        self.process = subprocess.Popen(
            [*POSTNET, "serve", "--store", str(store), "--port", "0", *map(str, options)],
            env=os.environ | {"POSTNET_TOKEN": self.token},
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.process.stdout
        if not (link := self.process.stdout.readline().split()[-1:]):
            raise PostnetError(f"the server did not start; it ended with {self.process.wait()}")
        self._address = urlsplit(link[0]).netloc

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    def call(self, route: str, body: bytes | dict[str, object] | None = None, **query: str) -> Any:
        """Send one request. It raises `OSError` or `HTTPException` if no whole answer comes."""
        headers = {"Authorization": f"Bearer {self.token}"}
        if isinstance(body, dict):
            body, headers["Content-Type"] = json.dumps(body).encode(), "application/json"
        connection = HTTPConnection(self._address, timeout=TIMEOUT)
        try:
            connection.request(
                "GET" if body is None else "POST", f"/api/{route}?{urlencode(query)}", body, headers
            )
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        if response.status != 200:
            raise PostnetError(f"the server answered {route} with {response.status}: {content.decode()}")
        return json.loads(content) if response.headers.get_content_type() == "application/json" else content

    def megabytes(self) -> int | None:
        """Give its resident memory with that of its workers, where the system tells."""
        with suppress(OSError):
            children = Path(f"/proc/{self.process.pid}/task").glob("*/children")
            pids = [self.process.pid, *(pid for path in children for pid in path.read_text().split())]
            pages = sum(int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for pid in pids)
            return pages * os.sysconf("SC_PAGE_SIZE") // 2**20
        return None


def measure_server(
    files: Sequence[Path], posts: int, kills: int, stored: int, options: Sequence[object] = ()
) -> dict[str, Any]:
    """Load, kill and time a server with `files` of one page each. `options` go to both `serve` and `read`."""
    if not all(path.is_file() for path in files):
        raise SettingError("the benchmark needs images")
    with TemporaryDirectory(prefix="postnet-") as scratch:
        folder = Path(scratch)
        figures = {"load": _under_load(folder, files, posts, options)}
        if kills:
            figures["kills"] = _when_killed(folder / "killed.db", files, kills, options)
        if stored:
            figures["large_store"] = _with_large_store(folder / "served.db", files[0], stored, options)
    return figures


def _under_load(folder: Path, files: Sequence[Path], posts: int, options: Sequence[object]) -> dict[str, Any]:
    (tray := folder / "tray").mkdir()
    copies = [tray / f"{index:07}{files[index % len(files)].suffix}" for index in range(posts)]
    for original, copy in zip(itertools.cycle(files), copies):
        shutil.copyfile(original, copy)
    read_rate = command_rate(["read", tray, "--store", folder / "read.db", *options])
    quarters = [max(0, quarter * posts // 4 - 1) for quarter in (1, 2, 3, 4)]
    with Served(folder / "served.db", *options) as server, ThreadPoolExecutor(CLIENTS) as clients:

        def post(index: int, path: Path) -> tuple[float, int | None]:
            server.call("read", path.read_bytes(), name=path.name)
            return time.perf_counter(), server.megabytes() if index in quarters else None

        times, memory = zip(*clients.map(post, range(posts), copies), strict=True)
    with Store(folder / "served.db") as store:
        kept = Counter(piece.record.source for piece in store.pieces())
        views = [
            size for (size,) in store.rows("SELECT length(jpeg) + ifnull(length(close_jpeg), 0) FROM views")
        ]
        stored_bytes = store.value("PRAGMA page_count") * store.value("PRAGMA page_size")
    return {
        "posted": posts,
        "lost": sum(path.name not in kept for path in copies),
        "doubled": kept.total() - len(kept),
        "pieces_per_second": round(rate_of(times), 1),
        "read_pieces_per_second": round(read_rate, 1),
        "percent_of_read": round(100 * rate_of(times) / read_rate, 1),
        "megabytes_by_quarter": [memory[index] for index in quarters],
        "kilobytes_a_piece": round((stored_bytes - sum(views)) / posts / 1000, 1),
        "kilobytes_a_view": round(sum(views) / len(views) / 1000, 1) if views else None,
    }


def _when_killed(path: Path, files: Sequence[Path], kills: int, options: Sequence[object]) -> dict[str, Any]:
    rng, numbers = random.Random(0), itertools.count()
    pieces: dict[str, int] = {}
    corrected: list[int] = []

    def work(server: Served, answered: threading.Event) -> None:
        try:
            with suppress(OSError, HTTPException):
                for number in numbers:
                    record, *_ = server.call(
                        "read", files[number % len(files)].read_bytes(), name=str(number)
                    )
                    pieces[record["source"]] = record["id"]
                    answered.set()
                    if number % 2:
                        server.call(f"pieces/{record['id']}/correction", {"text": _CORRECTION})
                        corrected.append(record["id"])
        finally:
            answered.set()

    for _ in range(kills):
        answered = threading.Event()
        with ThreadPoolExecutor(CLIENTS) as clients, Served(path, *options) as server:
            working = [clients.submit(work, server, answered) for _ in range(CLIENTS)]
            answered.wait(TIMEOUT)
            time.sleep(rng.uniform(0, LONGEST_LIFE))
        for client in working:
            client.result()
    with Store(path) as store:
        kept = {piece.id: piece for piece in store.pieces()}
        return {
            "kills": kills,
            "pieces_acknowledged": len(pieces),
            "pieces_lost": sum(
                id_ not in kept or kept[id_].record.source != name for name, id_ in pieces.items()
            ),
            "corrections_acknowledged": len(corrected),
            "corrections_lost": sum(id_ not in kept or kept[id_].state != "corrected" for id_ in corrected),
            "integrity": store.value("PRAGMA integrity_check"),
        }


def _with_large_store(path: Path, scan: Path, count: int, options: Sequence[object]) -> dict[str, Any]:
    rng, phrases = random.Random(0), Phrases(Directory())
    _fill(path, scan, count, rng)
    with Store(path) as store:
        batches = list_batches(store)
    addresses = [" ".join(phrases.road_address(phrases.building(rng), rng)) for _ in range(TYPED)]
    addresses[::2] = [
        " ".join(address.split()[-2:]) for address in addresses[::2]
    ]  # the road and number alone
    typed = [address[:end] for address in addresses for end in range(1, len(address) + 1)]
    with Served(path, *options) as server:

        def take_turn(_: object) -> None:
            if piece := server.call("queue/next", {"desk": "benchmark", "after": rng.randrange(count)})[
                "piece"
            ]:
                server.call(f"pieces/{piece['id']}/picture")

        server.call("health")
        return {
            "stored": sum(one.pieces for one in batches),
            "days": len(batches),
            "next_piece_p95_ms": _p95(take_turn, range(TURNS)),
            "directory_search_p95_ms": _p95(lambda text: server.call("suggestions", q=text), typed),
            "piece_search_p95_ms": _p95(lambda text: server.call("pieces", q=text, limit="25"), typed),
            "search_of_all_days_p95_ms": _p95(
                lambda text: server.call("pieces", q=text, limit="25", batches="all"), [*typed, *_SOUGHT * 8]
            ),
        }


def _fill(path: Path, scan: Path, count: int, rng: random.Random) -> None:
    """Fill a store with copies of its pieces and their fingerprints, day by day.

    Those that wait show `scan`.
    """
    with Store(path) as store:
        originals = store.pieces()
        pictured = store.rows("SELECT piece, version, keys, picture FROM fingerprints NATURAL JOIN pictures")
        prints = {row[0]: row[1:] for row in pictured}
        view = take_view(next(load_pages(scan)), originals[0].record)

        def copy(number: int) -> NewPiece:
            id_, record, *_ = rng.choice(originals)
            name, waits = f"copy {number}", rng.random() < REVIEW_SHARE
            own = replace(record, source=name, status="review" if waits else "accepted")
            return NewPiece(Identity(name, name, 1), own, prints.get(id_), view if waits else None, False)

        for start in range(0, count, DAY):
            if start:
                close_batch(store)
            store.add(map(copy, range(max(start, len(originals)), min(start + DAY, count))))


def _p95(ask: Callable[[Any], object], questions: Sequence[object]) -> float:
    seconds = []
    for question in questions:
        start = time.perf_counter()
        ask(question)
        seconds.append(time.perf_counter() - start)
    return round(1000 * float(np.percentile(seconds, 95)), 1)
