"""Routes for the open batch as a whole."""

from dataclasses import dataclass

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from postnet.mailroom.handover.log import uncollected_count
from postnet.mailroom.review import overview
from postnet.mailroom.sequencing import walks
from postnet.mailroom.sequencing.bins import USUAL_BINS, sort_batch
from postnet.mailroom.store.batches import Batch, close_batch, open_batch
from postnet.mailroom.store.identity import storable
from postnet.server.replies import Refusal
from postnet.server.room import Room
from postnet.server.watcher import Watcher

router = APIRouter(tags=["day"])


@dataclass(frozen=True)
class Folder:
    """The watched one. Its files are those that appeared during the open batch, by their paths within it."""

    unreadable: dict[str, str]  # each with the cause
    skipped: int
    trouble: str | None
    skipped_files: list[str]


@dataclass(frozen=True)
class Day:
    """The state of the open batch."""

    batch: Batch
    read_rate: float | None  # the share of its pieces that needed no person
    reasons: dict[str, int]
    routes: list[overview.RouteBins]
    folder: Folder | None
    tally: dict[walks.Fate, int]  # which accounts for each of its pieces
    waiting: int  # in the queue, with the following two
    waiting_from_earlier: int
    duplicates: int
    uncollected: int  # of all days
    roster_problem: str | None  # why its changed file is not in use


@dataclass(frozen=True)
class Sorted:
    """The result of a sort."""

    pieces: int
    moved: int  # to other bins than they had
    routes: list[overview.RouteBins]
    tally: dict[walks.Fate, int]


class Sort(BaseModel):
    """A request to sort the open batch."""

    model_config = ConfigDict(extra="forbid")

    bins: int = Field(
        default=USUAL_BINS, ge=3, le=10_000, description="Of the machine, with the one for rejects."
    )
    keep_bins: bool = Field(default=False, description="Leave placed pieces where they are.")


class Close(BaseModel):
    """A request to close the open batch."""

    model_config = ConfigDict(extra="forbid")

    batch: int | None = Field(default=None, description="The one that is meant; no other is closed.")


@router.get("/day")
def day(room: Room) -> Day:
    """Give the open batch's counts, reasons for review, and bins by route."""
    problem = room.site.roster_problem
    with room.store() as store:
        batch = open_batch(store)
        return Day(
            batch,
            batch.states.get("accepted", 0) / batch.pieces if batch.pieces else None,
            overview.review_reasons(store),
            overview.bins_by_route(store),
            _folder(room.watcher, batch) if room.watcher else None,
            walks.tally(store),
            overview.waiting_count(store),
            overview.waiting_from_earlier(store),
            overview.duplicate_count(store),
            uncollected_count(store),
            problem and storable(problem),
        )


@router.post("/sort")
def sort(room: Room, asked: Sort | None = None) -> Sorted:
    """Sort the open batch by the server's `--plan`. `/api/pieces` then gives each piece's bins."""
    asked, plan = asked or Sort(), room.plan()
    bins = asked.bins if "bins" in asked.model_fields_set else None
    with room.store() as store:
        records, moved = sort_batch(store, plan, bins, asked.keep_bins)
        return Sorted(len(records), moved, overview.bins_by_route(store), walks.tally(store))


@router.get("/sheets")
def sheets(room: Room) -> list[walks.RouteSheet]:
    """List each route's stops in walking order, with the mail of each."""
    with room.store() as store:
        return walks.route_sheets(store)


@router.post("/batch/close")
def close(room: Room, asked: Close | None = None) -> Batch:
    """End the open batch, and open the next. Pieces that wait for review stay in the queue."""
    with room.store() as store:
        if batch := close_batch(store, asked.batch if asked else None):
            return batch
    raise Refusal(409, "empty_batch", "the open batch is empty, and stays open")


def _folder(watcher: Watcher, batch: Batch) -> Folder:
    causes = {
        storable(path.relative_to(watcher.folder).as_posix()): one.cause
        for path, one in watcher.passed_over().items()
        if one.batch == batch.id
    }
    skipped = [path for path, cause in causes.items() if cause is None]
    unreadable = {path: cause for path, cause in causes.items() if cause is not None}
    return Folder(unreadable, len(skipped), watcher.trouble, skipped)
