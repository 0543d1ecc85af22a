"""Routes for the open batch as a whole."""

from dataclasses import dataclass

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from postnet.server.replies import Refusal
from postnet.server.room import Room
from postnet.sorting import overview
from postnet.sorting.batches import Batch, close_batch, open_batch
from postnet.sorting.sequencing import sort_batch

router = APIRouter(tags=["day"])


@dataclass(frozen=True)
class Folder:
    """The watched one."""

    unreadable: dict[str, str]  # the cause, by the file's name
    skipped: int
    trouble: str | None


@dataclass(frozen=True)
class Day:
    batch: Batch
    read_rate: float | None  # the share of its pieces that needed no person
    reasons: dict[str, int]
    routes: list[overview.RouteBins]
    folder: Folder | None


@dataclass(frozen=True)
class Sorted:
    pieces: int
    moved: int  # to other bins than they had
    routes: list[overview.RouteBins]


class Sort(BaseModel):
    model_config = ConfigDict(extra="forbid")

    bins: int = Field(default=32, ge=3, le=10_000, description="Of the machine, with the one for rejects.")
    keep_bins: bool = Field(default=False, description="Leave placed pieces where they are.")


@router.get("/day")
def day(room: Room) -> Day:
    """The open batch's counts, reasons for review, and bins by route."""
    folder = None
    if watcher := room.watcher:
        unreadable = {
            path.name.encode(errors="replace").decode(): why for path, why in watcher.unreadable.items()
        }
        folder = Folder(unreadable, len(watcher.skipped), watcher.trouble)
    with room.store() as store:
        batch = open_batch(store)
        rate = batch.states.get("accepted", 0) / batch.pieces if batch.pieces else None
        return Day(batch, rate, overview.review_reasons(store), overview.bins_by_route(store), folder)


@router.post("/sort")
def sort(room: Room, asked: Sort | None = None) -> Sorted:
    """Sort the open batch by the server's `--plan`. `/api/pieces` then gives each piece's bins."""
    asked, plan = asked or Sort(), room.plan()
    with room.store() as store:
        records, moved = sort_batch(store, plan, asked.bins, asked.keep_bins)
        return Sorted(len(records), moved, overview.bins_by_route(store))


@router.post("/batch/close")
def close(room: Room) -> Batch:
    """End the open batch, and open the next."""
    with room.store() as store:
        if batch := close_batch(store):
            return batch
    raise Refusal(409, "empty_batch", "the open batch is empty, and stays open")
