"""`postnet serve`."""

import os
import re
import secrets
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from postnet.cli import options
from postnet.errors import SettingError


def serve(
    store: Annotated[Path, Option(metavar="FILE", help="The store; it is made if there is none.")],
    port: Annotated[int, Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    host: Annotated[
        str, Option(help="The address to listen on; 0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
    watch: Annotated[
        Path | None, Option(metavar="DIR", help="Read the files that a scanner drops here.")
    ] = None,
    plan: options.PlanOption = None,
    origin: Annotated[
        list[str] | None, Option(metavar="URL", help="The address of a proxy in front of it; repeatable.")
    ] = None,
    layout: options.LayoutOption = options.LayoutChoice.envelope,
    preset: options.PresetOption = options.PresetChoice.default,
    max_error: options.MaxErrorOption = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: options.DeviceOption = "auto",
    threads: options.ThreadsOption = None,
    batch_size: options.BatchSizeOption = 8,
    duplex: options.DuplexOption = False,
    barcodes: Annotated[
        bool | None,
        Option(
            help="Search each piece fully for tracking numbers, or none. By default, envelopes get a glance."
        ),
    ] = None,
    workers: options.WorkersOption = None,
    area: options.AreaOption = None,
    roster: options.RosterOption = None,
) -> None:
    """Run the HTTP API and the review desk. The token is POSTNET_TOKEN, or a random one."""
    given = os.environ.get("POSTNET_TOKEN")
    if given and not re.fullmatch("[!-~]+", given):
        raise SettingError("POSTNET_TOKEN must be printable ASCII without spaces")
    if watch and not watch.is_dir():
        raise SettingError(f"--watch {watch} is not a folder")
    origins = tuple(one.rstrip("/").lower() for one in origin or ())
    if not all(re.fullmatch("https?://[^/]+", one) for one in origins):
        raise SettingError("--origin must be a scheme and a host, such as https://mail.example.org")

    from postnet.runtime.placement import place
    from postnet.server.guard import Access
    from postnet.server.room import MailRoom
    from postnet.server.running import Listener

    with Listener(host, port) as listener:
        # The paper's matching counts the pieces that were fed, which workers cannot share.
        device, count = place(device, 1 if preset is options.PresetChoice.paper else workers, threads)
        pipeline = options.pipeline(
            preset,
            max_error,
            model,
            directory,
            device,
            threads,
            duplex,
            bool(barcodes),
            area=area,
            roster=roster,
        )
        room = MailRoom(
            store, pipeline, options.layout_of(layout), batch_size, plan, watch, count, barcodes is None
        )
        access = Access(given or secrets.token_urlsafe(24), listener.is_loopback, origins)
        if not listener.is_loopback:
            print(
                "Warning: mail and the token cross the network unencrypted; see docs/server.md.",
                file=sys.stderr,
            )
        # A token that the operator chose may be a lasting secret, and so stays out of logs.
        link = f"{listener.url}/" + ("" if given else f"#token={access.token}")
        token = "the one in POSTNET_TOKEN" if given else access.token
        print(f"Review desk: {link}\nToken: {token}", flush=True)
        listener.serve(room, access)
