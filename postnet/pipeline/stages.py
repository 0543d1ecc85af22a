"""What a pipeline is made of. `composition.py` makes these, and `rounds.py` runs them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from torch import Tensor

from postnet.address.recipient.choice import Chooser, Destination
from postnet.address.search.judge import Judge
from postnet.address.tagging.text_lines import PieceText
from postnet.pipeline.pages import Reading, Sighting
from postnet.results import Layout
from postnet.runtime.stopwatch import Stopwatch

Seen = TypeVar("Seen")
Answer = Callable[[Judge, Chooser, PieceText], Destination]
Reread = Callable[[Callable[[list[Tensor]], list[Reading]], list[Tensor], list[Reading]], list[Reading]]


def every_image(images: list[Tensor], layout: Layout) -> list[bool]:
    """Take all the images."""
    return [True] * len(images)


def always(reading: Reading, sighting: Sighting) -> bool:
    """Let any answer stand."""
    return True


def no_postcodes(image: Tensor) -> tuple[str, ...]:
    """Decode no barcode."""
    return ()


@dataclass(frozen=True)
class Round(Generic[Seen]):
    """A line finder and a recogniser, in two halves. The last round must take every image.

    Attributes:
        name: what it reads: a `block` or the whole `page`.
        look: the tensor half, and all that touches the device. It takes one or more `(1, H, W)` uint8 images
            there. What it gives is on the host, holds no pixels, and can be pickled.
        transcribe: the host half, which makes each piece's text of that.
        takes: tells which of one or more images on the host are worth this round.
        settles: tells whether a piece's answer stands, so that no later round reads it.
        postcodes: finds those in an image's barcodes, for an answer that is unsure.
    """

    name: str
    look: Callable[[list[Tensor], Layout, Stopwatch], Seen]
    transcribe: Callable[[Seen], list[Sighting]]
    takes: Callable[[list[Tensor], Layout], list[bool]] = every_image
    settles: Callable[[Reading, Sighting], bool] = always
    postcodes: Callable[[Tensor], tuple[str, ...]] = no_postcodes


class Stages(NamedTuple):
    """The way from an image to its answer."""

    rounds: tuple[Round[Any], ...]
    answers: Mapping[Layout, Answer]  # after each round
    rereads: tuple[Reread, ...] = ()  # after the last; each may put some images through the rounds again
