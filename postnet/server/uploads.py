"""Takes the files out of a request's body."""

from pathlib import PureWindowsPath

from python_multipart.multipart import parse_options_header
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request

from postnet.mailroom.store.identity import digest_of
from postnet.server.intake import Delivery
from postnet.server.replies import Refusal

MAX_FILES = 256  # in one multipart request
MAX_NAME = 200


async def uploaded(request: Request, name: str) -> list[Delivery]:
    """Take the files of a multipart body, or a bare body as one file. `name` is for one that has none."""
    kind, options = parse_options_header(request.headers.get("content-type"))
    body = await request.body()
    if kind.lower() != b"multipart/form-data":
        return [_delivery(name, body)] if body else []
    # The parser would give the files before the cut, and a part of the next, as if that were all.
    if b"boundary" in options and b"--%b--" % options[b"boundary"] not in body:
        raise Refusal(422, "bad_request", "the multipart body is cut short; nothing of it was stored")
    try:
        async with request.form(max_files=MAX_FILES) as form:
            files = [one for _, one in form.multi_items() if isinstance(one, UploadFile)]
            return [_delivery(one.filename or name, await one.read()) for one in files]
    except HTTPException as error:
        if error.detail.startswith("Too many files"):
            raise Refusal(413, "too_large", f"a request may hold at most {MAX_FILES} files") from error
        raise


def _delivery(name: str, content: bytes) -> Delivery:
    digest, without_folders = digest_of(content), PureWindowsPath(name).name  # of either system
    bare = "".join(filter(str.isprintable, without_folders))[-MAX_NAME:]
    return Delivery(bare.strip(".") or f"upload-{digest[:12]}", content, digest)
