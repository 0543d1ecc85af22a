"""The whole image pipeline as one module. `export.py` scripts it, and docs/export.md describes it."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.address.cues import BARE_CUES, NOTICE_MARKS
from postnet.groups import group_max, group_min
from postnet.recognition.alphabet import SPACE
from postnet.recognition.cascade import Cascade
from postnet.recognition.recognizer import TOP_K
from postnet.vision.lines import find_lines
from postnet.vision.survey import dark_block, envelope_scales, find_ink, in_images, locate_destinations

FORMAT_VERSION = 1


class Output(NamedTuple):
    """For `B` pieces, with `N` lines and `M` character positions among them, in reading order."""

    blocks: Tensor  # (B, 4); zeros where there is none
    line_piece: Tensor  # (N,)
    line_boxes: Tensor  # (N, 4)
    position_line: Tensor  # (M,)
    classes: Tensor  # (M, 7) indices into `alphabet`
    confidences: Tensor  # (M, 7)


class EnvelopeReader(nn.Module):
    alphabet: list[str]

    def __init__(self, cascade: Cascade, alphabet: str) -> None:
        super().__init__()
        self.cascade, self.alphabet, self.format_version = cascade, ["", *alphabet], FORMAT_VERSION

    def forward(self, images: Tensor) -> Output:
        """Read `(B, 1, H, W)` uint8 upright envelopes."""
        if (
            images.dim() != 4
            or images.shape[1] != 1
            or images.dtype != torch.uint8
            or min(images.shape[2:]) < 1
        ):
            raise ValueError("the images must be uint8 and of shape (B, 1, H, W)")
        count, none = len(images), torch.zeros(0, dtype=torch.long, device=images.device)
        no_classes = none.view(0, TOP_K)
        nothing = Output(
            none.new_zeros(count, 4), none, none.view(0, 4), none, no_classes, no_classes.float()
        )
        if count == 0:
            return nothing
        pieces = list(images.unbind(0))
        pages = find_ink(pieces, envelope_scales(pieces))
        lines = in_images(find_lines(dark_block(locate_destinations(pages)), count), pages.scales)
        if len(lines.piece) == 0:
            return nothing
        lines, read = self.cascade(pieces, lines)
        near = [group_min(lines.boxes[:, axis], lines.piece, count) for axis in [0, 1]]
        far = [group_max(lines.boxes[:, axis], lines.piece, count) for axis in [2, 3]]
        return Output(
            torch.stack(near + far, 1), lines.piece, lines.boxes, read.line, read.classes, read.confidences
        )

    @torch.jit.export
    def read_text(self, images: Tensor) -> list[list[str]]:
        """Each piece's destination lines."""
        return self._destinations(images)[0]

    @torch.jit.export
    def read_candidates(self, images: Tensor) -> list[list[list[dict[str, float]]]]:
        """For each position in those lines, the confidence of each character; "" is none at all."""
        return self._destinations(images)[1]

    def _destinations(self, images: Tensor) -> tuple[list[list[str]], list[list[list[dict[str, float]]]]]:
        found = self.forward(images)
        owners: list[int] = found.line_piece.tolist()
        lengths: list[int] = torch.bincount(found.position_line, minlength=len(owners)).tolist()
        best: list[int] = _best_classes(found.classes, found.confidences).tolist()
        classes: list[list[int]] = found.classes.tolist()
        confidences: list[list[float]] = found.confidences.tolist()
        texts: list[list[str]] = [torch.jit.annotate(list[str], []) for _ in range(len(images))]
        candidates: list[list[list[dict[str, float]]]] = [
            torch.jit.annotate(list[list[dict[str, float]]], []) for _ in range(len(images))
        ]
        end = 0
        for piece, length in zip(owners, lengths, strict=True):
            start, end = end, end + length
            characters = [self.alphabet[index] for index in best[start:end]]
            text = _single_spaced(characters)
            if _is_of_an_address(text, characters):
                texts[piece].append(text)
                candidates[piece].append(
                    [self._choices(classes[place], confidences[place]) for place in range(start, end)]
                )
        return texts, candidates

    def _choices(self, classes: list[int], confidences: list[float]) -> dict[str, float]:
        return {self.alphabet[classes[rank]]: confidences[rank] for rank in range(len(classes))}


def _best_classes(classes: Tensor, confidences: Tensor) -> Tensor:
    """As `best_choice` decides: a space and nothing stand together against a character."""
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
