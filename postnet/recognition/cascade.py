"""Reads found lines with the least effort that each needs."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from postnet.detection.geometric.halves import join_lines, touching_lines
from postnet.ops.groups import where_true
from postnet.ops.lines import Lines, select_lines
from postnet.ops.sampling import cut_lines
from postnet.recognition.candidates import Candidates, characters_read, doubt, renumbered, replaced
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.recognition.frozen import FrozenRecognizer
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import Scoring
from postnet.recognition.voting import interleaved, reshaped, voted

MAX_DOUBT = 0.1  # characters expected wrong, above which the second network reads a line
VOTED_DOUBT, VOTED_RATE, VOTED_LENGTH = 0.7, 0.07, 4  # the same for a vote; for each character; characters
SURE_LINES = 0.95  # mean confidence from which two lines that touch are left apart


def hard_lines(read: Candidates, count: int) -> Tensor:
    """Mark, in `(count,)`, the lines that are still so unsure that a vote may help."""
    errors, length = doubt(read, count), characters_read(read, count)[:, 0]
    return (errors > VOTED_DOUBT) & (errors > VOTED_RATE * length) & (length >= VOTED_LENGTH)


def no_lines(read: Candidates, count: int) -> Tensor:
    """Mark none of them."""
    return torch.zeros(count, dtype=torch.bool)


class Cascade(nn.Module):
    """Reads every line with one network, the unsure ones with a second, and the hardest in several shapes.

    Args:
        first: the quick network.
        second: the larger one, if the model has it.
        dtype: what the convolutions compute in.
        device: where they do so. Results are on the host.
        worth_a_vote: marks the lines that the second network also reads in other shapes.
        chain: turns each network's outputs into candidates.
    """

    def __init__(
        self,
        first: Recognizer,
        second: Recognizer | None,
        dtype: torch.dtype,
        device: torch.device | str = "cpu",
        worth_a_vote: Callable[[Candidates, int], Tensor] = hard_lines,
        chain: type[Scoring] = Scoring,
    ) -> None:
        super().__init__()
        self.first = FrozenRecognizer(first, dtype, device, chain)
        self.second = None if second is None else FrozenRecognizer(second, dtype, device, chain)
        self.worth_a_vote = worth_a_vote

    def forward(self, images: list[Tensor], lines: Lines) -> tuple[Lines, Candidates]:
        """Read one or more lines of `(1, H, W)` uint8 images, joining any that read better as one.

        Two true lines read as little when joined, and the halves of one as doubtful digits and letters.
        """
        read, count, upper = self.read(images, lines), len(lines.piece), touching_lines(lines)
        if len(upper) == 0:
            return lines, read
        tally = characters_read(read, count)
        apart = tally[upper] + tally[upper + 1]
        unsure = apart[:, 1] < SURE_LINES * apart[:, 0]
        upper, apart = upper[unsure], apart[unsure]
        if len(upper) == 0:
            return lines, read

        wholes = self.read(images, select_lines(join_lines(lines, upper), upper))
        together = characters_read(wholes, len(upper))
        better = (4 * together[:, 0] >= apart[:, 0]) & (
            together[:, 1] * apart[:, 0] > apart[:, 1] * together[:, 0]
        )
        better = better & ~torch.isin(upper - 1, upper[better])  # a line is half of only one
        kept = torch.ones_like(lines.piece).index_fill(0, upper[better] + 1, 0)
        read = renumbered(
            replaced(read, count, wholes, upper.masked_fill(~better, -1)), kept.cumsum(0) * kept - 1
        )
        return select_lines(join_lines(lines, upper[better]), where_true(kept)), read

    def read(self, images: list[Tensor], lines: Lines) -> Candidates:
        """Read the lines as they were found."""
        crops, every = cut_lines(images, lines, LINE_HEIGHT), lines.piece >= 0
        return self.reread(crops, self.first(crops), every, every)

    def reread(
        self, crops: list[Tensor], read: Candidates, may_retry: Tensor, may_vote: Tensor
    ) -> Candidates:
        """Improve on the first network's reading of `(1, 32, w)` grey lines.

        Two `(N,)` masks say which may be read again, and then voted on.
        """
        errors = doubt(read, len(crops))
        unsure = where_true((errors > MAX_DOUBT) & may_retry)
        if self.second is not None and len(unsure) > 0:
            again = self.second(_chosen(crops, unsure))
            no_surer = doubt(again, len(unsure)) > errors[unsure]  # the first knows print best
            read = replaced(read, len(crops), again, unsure.masked_fill(no_surer, -1))
            is_hard = (self.worth_a_vote(read, len(crops)) & may_vote)[unsure]
            hard = unsure[is_hard]
            if len(hard) > 0:
                shapes, widths = reshaped(_chosen(crops, hard))
                plain = renumbered(again, is_hard.cumsum(0) * is_hard - 1)
                votes = voted(interleaved(plain, self.second(shapes)), widths, self.second.classes)
                read = replaced(read, len(crops), votes, hard)
        return read


def _chosen(crops: list[Tensor], lines: Tensor) -> list[Tensor]:
    indices: list[int] = lines.tolist()
    return [crops[index] for index in indices]
