"""Streams batches from data sets of line and word crops."""

import logging
import random
import zlib
from collections import Counter
from collections.abc import Iterator
from os import fsencode
from pathlib import Path

import torch
from torch import Tensor
from torch.utils.data import Dataset

from postnet.detection.crops import single_lines
from postnet.errors import ImageError, TableError
from postnet.io.crops import Crop, CropIndex, read_crops
from postnet.io.text import as_recognised
from postnet.ops.sampling import cut_lines
from postnet.recognition.encoder import FRAME_WIDTH, LINE_HEIGHT
from postnet.training.data import LINE_WIDTH, Batch, classes_of, cut_batch
from postnet.training.run import Run

log = logging.getLogger(__name__)

SPREAD, LEAST_REACH = 0.02, 200  # either way in the order of length, that one batch draws from: share; crops
MOST_UNREADABLE = 20  # files in a row, after which the fault is not a file's
SLACK = 0.12  # line heights by which a finder may miss each edge
STRETCH = 0.1  # standard deviation of the logarithm of a line's width


class CropBatches(Dataset[Batch]):
    """An endless stream, in which a batch depends only on the stream's name and its index.

    A batch is about as wide as `batch_size` drawn lines, and its texts are of about one length, so that
    little of it is padding. With `varied`, a crop is cut and stretched a little differently each time.
    """

    def __init__(self, name: str, crops: CropIndex, alphabet: str, batch_size: int, varied: bool) -> None:
        self._name, self._crops, self._varied = name, crops, varied
        self._classes, self._budget = classes_of(alphabet), batch_size * LINE_WIDTH
        self.distinct = -(-len(crops) // batch_size)  # batches that hold about as many crops as there are

    def __getitem__(self, index: int) -> Batch:
        rng = random.Random(f"{self._name} {index}")
        lines: list[Tensor] = []
        texts, widest = [], 0
        for crop, image in self._neighbours(rng):
            line = (
                _varied_line(image, rng)
                if self._varied
                else cut_lines(*single_lines([image]), LINE_HEIGHT)[0]
            )
            widest = max(widest, line.shape[-1])
            if lines and (len(lines) + 1) * widest > self._budget:
                break
            lines.append((line * 255).round().byte())
            texts.append(crop.text)
        return cut_batch(lines, texts, self._classes)

    def _neighbours(self, rng: random.Random) -> Iterator[tuple[Crop, Tensor]]:
        """Draw crops from around one place in the index, without end. Each crop is as likely as any other."""
        count, failures = len(self._crops), 0
        centre, reach = rng.randrange(count), max(int(SPREAD * count), LEAST_REACH)
        while True:
            place = (centre + rng.randint(-reach, reach)) % (2 * count)
            crop = self._crops[min(place, 2 * count - 1 - place)]  # mirrored at both ends
            try:
                image, failures = crop.image(), 0
            except ImageError as error:  # one bad file in a million must not end a day's run
                if (failures := failures + 1) == MOST_UNREADABLE:
                    raise
                log.warning("Left out: %s", error)
                continue
            yield crop, image


def crop_streams(run: Run, alphabet: str) -> tuple[CropBatches | None, CropBatches | None]:
    """Index the run's crops, and stream those to train on and those to validate and calibrate on.

    Without `data.validation_crops`, the second are the share `data.held_out` of `data.crops`.
    """
    data, letters = run.config.data, set(alphabet)

    def is_held(crop: Crop) -> bool:
        return not data.validation_crops and zlib.crc32(fsencode(crop.path.name)) < data.held_out * 2**32

    def stream(purpose: str, places: list[str], held: bool) -> CropBatches | None:
        if not places:
            return None
        path = Path(run.config.output) / "crops" / f"{run.network}-{purpose}.db"
        if run.cluster.leads:
            crops = (crop for place in places for crop in _usable(Path(place), letters, not held))
            CropIndex.write(path, (crop for crop in crops if is_held(crop) == held), by_length=True)
        run.cluster.wait()
        index, name = CropIndex(path), f"{purpose} crops {run.config.seed}"
        return CropBatches(name, index, alphabet, data.batch_size, purpose == "train") if index else None

    training = stream("train", data.crops, False)
    if data.crops and not training:
        raise TableError("no crop is left to train on; lower data.held_out")
    if data.validation_crops:
        return training, stream("validation", data.validation_crops, False)
    return training, stream("validation", data.crops if data.held_out else [], True)


def _usable(place: Path, letters: set[str], warns: bool) -> Iterator[Crop]:
    """Yield the crops whose text the recogniser can spell, and say how many it cannot."""
    kept, lost, unknown = 0, 0, Counter[str]()
    for crop in read_crops(place):
        text = as_recognised(crop.text)
        if text and letters.issuperset(text):
            kept += 1
            yield crop._replace(text=text)
        else:
            lost += 1
            unknown.update(set(text) - letters)
    commonest = " ".join(character for character, _ in unknown.most_common(10))
    cause = "no text" + (f", or characters outside the alphabet, such as {commonest}" if unknown else "")
    if not kept:
        raise TableError(
            f"{place} holds no crop to learn from" + (f": all {lost:,} have {cause}" if lost else "")
        )
    if lost and warns:
        log.warning("%s of %s crops in %s are left out: they have %s.", lost, kept + lost, place, cause)


def _varied_line(image: Tensor, rng: random.Random) -> Tensor:
    images, lines = single_lines([image])
    height = lines.level_boxes[0, 3] - lines.level_boxes[0, 1]
    outwards = torch.tensor([side * rng.uniform(-SLACK / 2, SLACK) for side in (-1, -1, 1, 1)])
    (line,) = cut_lines(
        images, lines._replace(level_boxes=lines.level_boxes + height * outwards), LINE_HEIGHT
    )
    frames = max(1, round(line.shape[-1] * rng.lognormvariate(0, STRETCH) / FRAME_WIDTH))
    return torch.nn.functional.interpolate(line[None], (LINE_HEIGHT, frames * FRAME_WIDTH), mode="bilinear")[
        0
    ]
