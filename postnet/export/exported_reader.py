"""The exported reader: the tensor half, with members that give plain lists. docs/export.md describes them."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from postnet.address.parsing.cues import BARE_CUES, NOTICE_MARKS
from postnet.detection.geometric.finder import BlockFinder
from postnet.ops.groups import group_max, group_min
from postnet.ops.lines import line_corners, lines_on_host
from postnet.pipeline.line_reader import LineReader
from postnet.recognition.alphabet import SPACE
from postnet.recognition.candidates import no_candidates

FORMAT_VERSION = 1


class Output(NamedTuple):
    """The blocks of `B` pieces, with `N` lines and `M` character positions among them, in reading order."""

    blocks: Tensor  # (B, 4); zeros where there is none
    line_piece: Tensor  # (N,)
    line_boxes: Tensor  # (N, 4)
    position_line: Tensor  # (M,)
    classes: Tensor  # (M, 7) indices into `alphabet`
    confidences: Tensor  # (M, 7)


class ExportedReader(nn.Module):
    """Holds both line finders and the recognisers, with the members that users of the export call."""

    alphabet: list[str]

    def __init__(self, lines: LineReader, alphabet: str) -> None:
        super().__init__()
        self.lines, self.alphabet, self.format_version = lines, ["", *alphabet], FORMAT_VERSION
        self.block_finder = BlockFinder()

    def forward(self, images: Tensor) -> Output:
        """Read the destination blocks of `(B, 1, H, W)` uint8 upright envelopes."""
        pieces, read = _pieces_of(images), no_candidates()
        piece, boxes = read.line, read.line.view(0, 4)
        if len(pieces) > 0:
            lines = lines_on_host(self.block_finder(pieces)[1])
            if len(lines.piece) > 0:
                lines, read = self.lines.cascade(pieces, lines)
                piece, boxes = lines.piece, lines.boxes
        near = [group_min(boxes[:, axis], piece, len(pieces)) for axis in [0, 1]]
        far = [group_max(boxes[:, axis], piece, len(pieces)) for axis in [2, 3]]
        fields = [torch.stack(near + far, 1), piece, boxes, read.line, read.classes, read.confidences]
        moved = [field.to(images.device) for field in fields]
        return Output(moved[0], moved[1], moved[2], moved[3], moved[4], moved[5])

    @torch.jit.export
    def read_text(self, images: Tensor) -> list[list[str]]:
        """Read the destination lines of each of `(B, 1, H, W)` uint8 upright envelopes."""
        return self._destinations(images)[0]

    @torch.jit.export
    def read_candidates(self, images: Tensor) -> list[list[list[dict[str, float]]]]:
        """Give each character's confidence, for each position in those lines. "" is no character at all."""
        return self._destinations(images)[1]

    @torch.jit.export
    def read_page(self, images: Tensor | list[Tensor]) -> list[dict[str, Any]]:
        """Read every line on each piece, however it lies. A list may hold `(1, H, W)` images of any sizes."""
        pieces: list[Tensor] = []
        if isinstance(images, Tensor):
            pieces = _pieces_of(images)
        else:
            pieces = [_pieces_of(image[None])[0] for image in images]
        pages: list[dict[str, Any]] = []
        if len(pieces) == 0:
            return pages
        page = self.lines(pieces)
        owners: list[int] = page.lines.piece.tolist()
        corners: list[list[list[float]]] = line_corners(page.lines).tolist()
        read = self._spelt(page.read.line, page.read.classes, page.read.confidences, len(owners))
        for piece, image in enumerate(pieces):
            lines: list[dict[str, Any]] = []
            for index, owner in enumerate(owners):
                if owner == piece:
                    line: dict[str, Any] = {"text": _single_spaced(read[index][0])}
                    line["corners"], line["struck"] = corners[index], bool(page.struck[index])
                    line["candidates"] = read[index][1]
                    lines.append(line)
            own: dict[str, Any] = {"width": image.shape[2], "height": image.shape[1]}
            own["too_much_text"], own["lines"] = bool(page.crowded[piece]), lines
            pages.append(own)
        return pages

    def _destinations(self, images: Tensor) -> tuple[list[list[str]], list[list[list[dict[str, float]]]]]:
        found = self.forward(images)
        owners: list[int] = found.line_piece.tolist()
        texts: list[list[str]] = [torch.jit.annotate(list[str], []) for _ in range(len(images))]
        candidates: list[list[list[dict[str, float]]]] = [
            torch.jit.annotate(list[list[dict[str, float]]], []) for _ in range(len(images))
        ]
        read = self._spelt(found.position_line, found.classes, found.confidences, len(owners))
        for piece, line in zip(owners, read, strict=True):
            text = _single_spaced(line[0])
            if _is_of_an_address(text, line[0]):
                texts[piece].append(text)
                candidates[piece].append(line[1])
        return texts, candidates

    def _spelt(
        self, line: Tensor, classes: Tensor, confidences: Tensor, count: int
    ) -> list[tuple[list[str], list[dict[str, float]]]]:
        """Give each of `count` lines its best characters and its candidates."""
        lengths: list[int] = torch.bincount(line, minlength=count).tolist()
        best: list[int] = _best_classes(classes, confidences).tolist()
        offered: list[list[int]] = classes.tolist()
        chances: list[list[float]] = confidences.tolist()
        lines: list[tuple[list[str], list[dict[str, float]]]] = []
        end = 0
        for length in lengths:
            start, end = end, end + length
            choices = [self._choices(offered[place], chances[place]) for place in range(start, end)]
            lines.append(([self.alphabet[index] for index in best[start:end]], choices))
        return lines

    def _choices(self, classes: list[int], confidences: list[float]) -> dict[str, float]:
        return {self.alphabet[classes[rank]]: confidences[rank] for rank in range(len(classes))}


def _pieces_of(images: Tensor) -> list[Tensor]:
    if images.dim() != 4 or images.shape[1] != 1 or images.dtype != torch.uint8 or min(images.shape[2:]) < 1:
        raise ValueError("the images must be uint8 and of shape (B, 1, H, W)")
    return list(images.unbind(0))


def _best_classes(classes: Tensor, confidences: Tensor) -> Tensor:
    """Choose as `best_choice` does: a space and nothing stand together against a character."""
    space, nothing = (confidences * (classes == SPACE)).sum(1), (confidences * (classes < SPACE)).sum(1)
    return torch.where(space + nothing >= confidences[:, 0], (space > nothing).long(), classes[:, 0])


def _single_spaced(characters: list[str]) -> str:
    """TorchScript's `split` would take a byte of some syllables for a space."""
    text, space = "", ""
    for character in characters:
        if character == " ":
            space = " " if text != "" else ""
        elif character != "":
            text, space = text + space + character, ""
    return text


def _is_of_an_address(text: str, characters: list[str]) -> bool:
    """Leave out specks, bare cues and notices. TorchScript has no regular expressions, and counts bytes."""
    letters = "".join([one if len(one) > 1 or one.isalnum() else "" for one in characters])
    is_notice = any([mark in text + " " for mark in NOTICE_MARKS])  # noqa: C419
    return letters != "" and letters not in BARE_CUES and not is_notice
