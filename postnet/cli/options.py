"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from postnet.cli.formats import Format
from postnet.errors import SettingError
from postnet.results import Depth, Layout

if TYPE_CHECKING:
    from postnet.pipeline.rounds import Pipeline

PLAUSIBLE_ERROR = 0.2


class LayoutChoice(StrEnum):
    """The values of `--layout`."""

    envelope = "envelope"
    block = "block"


class DepthChoice(StrEnum):
    """The values of `--min-depth`."""

    building = "building"
    road = "road"
    locality = "locality"
    postcode = "postcode"


class PresetChoice(StrEnum):
    """The values of `--preset`."""

    default = "default"
    paper = "paper"


Paths = Annotated[list[Path], Argument(metavar="PATH", help="Images, or folders of them.", readable=False)]
LayoutOption = Annotated[LayoutChoice, Option(help="`block` if an image shows only the address.")]
FormatOption = Annotated[
    Format | None, Option("--format", help="By default a table, or what --output's suffix says.")
]
OutputOption = Annotated[Path | None, Option(metavar="FILE", help="Write here instead of to stdout.")]
PresetOption = Annotated[PresetChoice, Option(help="`paper` uses the papers' methods as published.")]
MaxErrorOption = Annotated[
    str | None,
    Option(metavar="RATE", help="Wrong share of the accepted pieces, as 0.003 or 0.3%; 0.5% by default."),
]
MinDepthOption = Annotated[
    DepthChoice | None, Option(help="Send an answer to review that is verified less deeply.")
]
ModelOption = Annotated[Path | None, Option(metavar="DIR", help="A model from `postnet train`.")]
DirectoryOption = Annotated[
    Path | None, Option(metavar="FILE", help="A directory from `postnet directory build`.")
]
DeviceOption = Annotated[str, Option(help="cpu, cuda or mps; auto takes CUDA where it should be the faster.")]
ThreadsOption = Annotated[int | None, Option(min=1, help="Read in one process, with so many threads.")]
WorkersOption = Annotated[
    int | None,
    Option(min=1, help="Single-threaded processes; by default one a core, unless --threads is given."),
]
BatchSizeOption = Annotated[int, Option(min=1, help="Pages read together.")]
DuplexOption = Annotated[bool, Option("--duplex", help="Two pages are the two sides of one piece.")]
BarcodesOption = Annotated[
    bool, Option("--barcodes", help="Add each piece's tracking numbers to its record.")
]
StoreOption = Annotated[Path, Option(metavar="FILE", help="The store that `postnet read --store` filled.")]
PlanOption = Annotated[
    Path | None, Option(metavar="TABLE", help="Addresses in walking order, or postcodes, by route.")
]
AreaOption = Annotated[
    list[str] | None,
    Option(
        metavar="TEXT",
        help="Where mail should be going: a postcode or its start, a district, a building, or a plan's file; "
        "repeatable.",
    ),
]
RosterOption = Annotated[
    Path | None, Option(metavar="TABLE", help="The site's people and departments, each with its place.")
]


def layout_of(choice: LayoutChoice) -> Layout:
    """Convert the option's value to the pipeline's type."""
    return "block" if choice is LayoutChoice.block else "envelope"


def depth_of(choice: DepthChoice | None) -> Depth | None:
    """Convert the option's value to the record's type."""
    return choice.value if choice else None


def pipeline(
    preset: PresetChoice,
    max_error: str | None,
    model: Path | None,
    directory: Path | None,
    device: str,
    threads: int | None,
    duplex: bool = False,
    barcodes: bool = False,
    min_depth: DepthChoice | None = None,
    area: list[str] | None = None,
    roster: Path | None = None,
) -> "Pipeline":
    """Build the pipeline that the shared options describe, and set torch's thread count."""
    rate, site = _rate(max_error), None
    if area or roster:
        from postnet.cli.site import site_of

        site = site_of(area or (), roster, directory)
    import torch

    from postnet.pipeline.rounds import build_pipeline
    from postnet.runtime.workers import tune_memory

    torch.set_num_threads(threads or 1)
    built = build_pipeline(
        preset.value, rate, model, directory, device, duplex, barcodes, depth_of(min_depth), site
    ).checked()
    tune_memory()
    return built


def decoded(argument: str) -> str:
    """Restore a Hangul argument, which arrives as escaped bytes under an ASCII locale such as cron's."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _rate(text: str | None) -> float | None:
    try:
        rate = None if text is None else float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError as error:
        raise SettingError(f"--max-error must be a rate such as 0.005 or 0.5%, not {text!r}") from error
    if rate and rate > PLAUSIBLE_ERROR:
        raise SettingError(
            f"--max-error {text} would misroute {rate:.0%} of the mail; give a rate such as 0.5%"
        )
    return rate
