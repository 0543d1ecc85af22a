"""The one shape in which the server refuses a request."""

from dataclasses import dataclass
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse

from postnet.errors import CorrectionError, StoreError, WorkerError
from postnet.mailroom.handover.counter import NotWaiting
from postnet.mailroom.review.answers import DistrictNeeded
from postnet.mailroom.sequencing.bins import TooFewBins
from postnet.mailroom.store.batches import NotTheOpenBatch

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
_CORRECTION_STATUS = {"no_such_piece": 404} | dict.fromkeys(
    ("nothing_to_undo", "no_duplicate", "handed_over", "not_waiting", "key_in_use"), 409
)


@dataclass(frozen=True)
class Problem:
    """The body of a refusal."""

    code: str  # for programs
    detail: str  # for people
    districts: list[str] | None = None  # of which a typed address must name one; otherwise left out
    pieces: list[int] | None = None  # that cannot be handed over; otherwise left out


class Refusal(HTTPException):
    """An error that is answered with an HTTP status and a `Problem`."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        districts: list[str] | None = None,
        pieces: list[int] | None = None,
    ) -> None:
        super().__init__(status, detail, _HEADERS.get(status))
        self.code, self.districts, self.pieces = code, districts, pieces

    def response(self) -> JSONResponse:
        """Build the JSON reply, without the fields that do not apply."""
        detail = self.detail.encode(errors="backslashreplace").decode()
        problem = vars(Problem(self.code, detail, self.districts, self.pieces))
        given = {name: value for name, value in problem.items() if value is not None}
        return JSONResponse(given, self.status_code, self.headers)


async def refuse(_: Request, error: Exception) -> JSONResponse:
    """Answer an error with its refusal."""
    return _as_refusal(error).response()


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return error
        case HTTPException():
            return Refusal(error.status_code, HTTPStatus(error.status_code).name.lower(), error.detail)
        case RequestValidationError():
            faults = (f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors())
            return Refusal(422, "bad_request", "; ".join(faults))
        case DistrictNeeded():
            return Refusal(422, error.code, str(error), error.districts)
        case NotWaiting():
            return Refusal(_CORRECTION_STATUS[error.code], error.code, str(error), pieces=error.pieces)
        case NotTheOpenBatch():
            return Refusal(409, "other_batch", str(error))
        case TooFewBins():
            return Refusal(422, "too_few_bins", str(error))
        case CorrectionError():
            return Refusal(_CORRECTION_STATUS.get(error.code, 422), error.code, str(error))
        case StoreError():
            return Refusal(503, "store_failed", str(error))
        case WorkerError():
            return Refusal(503, "stopped", str(error))
    return Refusal(422, "bad_request", str(error))
