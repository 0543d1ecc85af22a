"""Finds and reads every line, in one module: `postnet read` calls it, and `postnet export` scripts it."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.detection.learned.cutting import as_lines, cut_evenly
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.maps import Detections, joined, selected
from postnet.ops.groups import where_true
from postnet.ops.lines import Lines
from postnet.recognition.candidates import Candidates, no_candidates
from postnet.recognition.cascade import Cascade
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.orientation import (
    forward_margins,
    middles,
    turned_to_read,
    with_settled_axes,
    worth_probing,
)

MAX_PAGE_CHARACTERS = 3000  # on a page, by the lines' lengths in their heights; a crowded label has 700
VOTED_CHARACTERS = 600  # the same, up to which hard lines are worth a vote
STRUCK = 0.2  # the chance from which a line is crossed out: one stroke looks much like a form's rule
VOTED_ASPECT = 4.0  # heights: no shape helps a scrap
RETRIED_HEIGHT = 14.0  # px; the second network is for handwriting, and reads smaller print worse


class Found(NamedTuple):
    """The lines that the learned finder sees on `B` pieces."""

    pieces: list[Detections]  # none on a page with more text than any mail has
    characters: Tensor  # (B,) how many each page holds, roughly


class Skimmed(NamedTuple):
    """Those `N` lines, as the first network reads them."""

    lines: Lines
    crops: list[Tensor]  # on the device
    read: Candidates
    struck: Tensor  # (N,) whether each is crossed out
    may_retry: Tensor  # (N,) whether the second network would help it
    may_vote: Tensor  # (N,) and a vote


class AllLines(NamedTuple):
    """The same lines, read to the end."""

    lines: Lines
    read: Candidates
    struck: Tensor  # (N,) whether each is crossed out
    crowded: Tensor  # (B,) whether each page has too much text, and so no lines


class LineReader(nn.Module):
    """Finds and reads lines. Images are `(1, H, W)` uint8 on its device, and results are on the host."""

    def __init__(self, cascade: Cascade, finder: LineFinder) -> None:
        super().__init__()
        self.cascade, self.finder = cascade, finder

    def forward(self, images: list[Tensor]) -> AllLines:
        """Read every line of one or more images, however it lies."""
        found = self.orient(images, self.find(images))
        skimmed = self.skim(images, found)
        return self.reread(found, skimmed, skimmed.may_retry)

    def find(self, images: list[Tensor]) -> Found:
        """Detect the lines, each with its axis but not yet its direction."""
        pieces = [with_settled_axes(one) for one in self.finder(images)]
        characters = torch.stack([(one.length / one.height).sum() for one in pieces])
        fits = characters <= MAX_PAGE_CHARACTERS
        return Found(
            [selected(one, fits[index].expand(len(one.score))) for index, one in enumerate(pieces)],
            characters,
        )

    def orient(self, images: list[Tensor], found: Found) -> Found:
        """Turn each line to the angle in which it reads."""
        probed = where_true(torch.cat([worth_probing(one) for one in found.pieces]))
        if len(probed) == 0:
            return found
        together = joined(found.pieces)
        parts = middles(selected(together, probed))
        probes = _cut(images, parts, as_lines(parts, _owners(found)[probed]))
        read = self.cascade.first(probes + [probe.flip([1, 2]) for probe in probes])
        margins = torch.zeros_like(together.score).index_copy(0, probed, forward_margins(read, len(probed)))
        shares = margins.split([len(one.score) for one in found.pieces])
        return Found(
            [turned_to_read(one, own) for one, own in zip(found.pieces, shares, strict=True)],
            found.characters,
        )

    def skim(self, images: list[Tensor], found: Found) -> Skimmed:
        """Cut out the lines that were found and turned, and read them with the first network."""
        together, piece = joined(found.pieces), _owners(found)
        lines, struck = as_lines(together, piece), together.struck > STRUCK
        crops, read = torch.jit.annotate(list[Tensor], []), no_candidates()
        if len(piece) > 0:
            crops = _cut(images, together, lines)
            read = self.cascade.first(crops)
        may_vote = (found.characters[piece] <= VOTED_CHARACTERS) & ~struck
        may_vote &= together.length >= VOTED_ASPECT * together.height
        return Skimmed(lines, crops, read, struck, together.height >= RETRIED_HEIGHT, may_vote)

    def reread(self, found: Found, skimmed: Skimmed, matters: Tensor) -> AllLines:
        """Read again those of the unsure lines that `matters` `(N,)` marks."""
        lines, crops, read, struck, may_retry, may_vote = skimmed
        read = self.cascade.reread(crops, read, may_retry & matters, may_vote)
        return AllLines(lines, read, struck, found.characters > MAX_PAGE_CHARACTERS)


def _owners(found: Found) -> Tensor:
    return torch.repeat_interleave(torch.tensor([len(one.score) for one in found.pieces]))


def _cut(images: list[Tensor], found: Detections, lines: Lines) -> list[Tensor]:
    light: list[bool] = (found.light > 0.5).tolist()
    return cut_evenly(images, lines, light, LINE_HEIGHT)
