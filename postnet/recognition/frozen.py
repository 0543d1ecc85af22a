"""A trained recogniser in the form that reads fastest.

Lines are laid end to end in one strip, so that nothing is spent on padding and the kernels see few shapes.
Most of a strip's frames are plainly blank, and only the others are decoded.
"""

import copy
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.groups import group_sum, take, where_true
from postnet.ops.kernels import Convolution, Span, added, folded, kernel, span_of_sum
from postnet.recognition.candidates import TOP_K, Candidates, concatenated, without_echoes
from postnet.recognition.encoder import FRAME_WIDTH, LINE_HEIGHT, MIN_CONTRAST
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import Scoring
from postnet.runtime.devices import is_accelerator, on_device

GAP = 8  # px after each line: two frames, which is as far as any kernel reaches
STRIP_STEP = 256  # px; a kernel is compiled for each new width
CPU_STRIP = 4096  # px, which stay in a processor's cache
DARKEST, MEAN_LEVEL = 9.0, 80  # for int8: deviations of a line's ink, and the level of its mean
SUMMED_DEVIATIONS = 6.5  # the same for the sum of the last layers, whose tail is shorter than one layer's
HIDDEN_REACH, LEAST_HIDDEN, HIDDEN_ZERO = 2.0, 8.0, 12  # the same, by the classes' mean hidden vectors


class FrozenRecognizer(nn.Module):
    """Gives what its `Recognizer` gives, to the precision of `dtype`, computed on `device`."""

    anchor: Tensor  # says where that is

    def __init__(
        self,
        recognizer: Recognizer,
        dtype: torch.dtype,
        device: torch.device | str = "cpu",
        chain: type[Scoring] = Scoring,
    ) -> None:
        super().__init__()
        encoder, mlp = recognizer.network.encoder, recognizer.network.mlp
        # The context layers add to the last of the shapes, and so share its span.
        summed = span_of_sum(encoder.shapes[-1], *encoder.context, reach=SUMMED_DEVIATIONS)
        spans = [Span(torch.tensor([DARKEST]), MEAN_LEVEL), *map(span_of_sum, encoder.shapes[:-1]), summed]
        self.shapes = nn.ModuleList(
            kernel(folded(layer), dtype, *span)
            for layer, span in zip(encoder.shapes, pairwise(spans), strict=True)
        )
        self.context = nn.ModuleList(
            kernel(folded(layer), dtype, summed, summed) for layer in encoder.context
        )
        self.hidden = kernel(Convolution(mlp.hidden.weight[..., None, None], mlp.hidden.bias), dtype, summed)
        reach = (HIDDEN_REACH * recognizer.subspaces.means.amax(0)).clamp_min(LEAST_HIDDEN)
        weight, bias = mlp.weights(), mlp.bias.detach()
        if composer := recognizer.network.composer:
            weight, bias = torch.cat([weight, composer.weight]), torch.cat([bias, composer.bias])
        self.logits = kernel(Convolution(weight[..., None, None], bias), dtype, Span(reach, HIDDEN_ZERO))
        self.scoring = copy.deepcopy(recognizer.scoring(chain))
        self.classes, self.listed = len(recognizer.alphabet) + 1, len(recognizer.listed)
        self.register_buffer("anchor", torch.empty(0))
        self.to(device)

    def forward(self, lines: list[Tensor]) -> Candidates:
        """Read one or more `(1, 32, w)` grey lines in 0..1. The result is on the host."""
        parts: list[Candidates] = []
        first, filled = 0, 0
        for index, line in enumerate(lines):
            if (
                filled > 0
                and filled + line.shape[2] + GAP > CPU_STRIP
                and not is_accelerator(self.anchor.device)
            ):
                parts.append(self._read_strip(lines[first:index], first))
                first, filled = index, 0
            filled += line.shape[2] + GAP
        parts.append(self._read_strip(lines[first:], first))
        return without_echoes(concatenated(parts), self.listed)

    def _read_strip(self, lines: list[Tensor], first: int) -> Candidates:
        widths = [line.shape[2] for line in lines]
        spans = [width + GAP for width in widths]
        spans[-1] += -sum(spans) % STRIP_STEP
        frames, span = (torch.tensor([widths, spans]) // FRAME_WIDTH).unbind(0)
        owner, starts = torch.repeat_interleave(span), span.cumsum(0) - span
        inside = torch.arange(len(owner)) < take(starts + frames, owner)
        paper = lines[0].new_zeros([1, LINE_HEIGHT, GAP + STRIP_STEP])
        parts: list[Tensor] = []
        for index, line in enumerate(lines):
            parts += [line, paper[:, :, : spans[index] - widths[index]]]
        device = self.anchor.device
        plan = on_device([owner, inside.long(), frames, where_true(~inside)], device)
        strip = _standardized(torch.cat(parts, 2).to(device), plan[0], plan[1], plan[2])

        frame, classes, confidences = self._decoded(self._hidden(strip[None], plan[3]), plan[1])
        own = take(owner, frame)
        return Candidates(own + first, classes, confidences, (frame - take(starts, own) + 0.5) * FRAME_WIDTH)

    def _hidden(self, maps: Tensor, gaps: Tensor) -> Tensor:
        """Give the `(1, hidden, 1, T)` vectors of a strip's frames."""
        frames = maps.shape[3] // FRAME_WIDTH
        for layer in self.shapes:
            maps = _cleared(layer(maps), gaps, frames)
        for layer in self.context:
            maps = added(_cleared(layer(maps), gaps, frames), maps)
        return F.silu(self.hidden(maps))

    def _decoded(self, maps: Tensor, inside: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Give each position's frame, classes and confidences. Nothing else leaves the device."""
        logits, hidden = self.logits(maps)[0, :, 0].T, maps[0, :, 0].T
        kept = where_true(self.scoring.possible(logits) & (inside > 0))
        frame, classes, confidences = self.scoring(
            take(logits, kept).float(), take(hidden, kept).float(), kept
        )
        # One transfer: float32 holds such whole numbers exactly.
        rows = torch.cat([take(kept, frame)[:, None].float(), classes.float(), confidences], 1).cpu()
        return rows[:, 0].long(), rows[:, 1 : 1 + TOP_K].long(), rows[:, 1 + TOP_K :]


def _standardized(strip: Tensor, owner: Tensor, inside: Tensor, frames: Tensor) -> Tensor:
    """Standardize each line of a `(1, 32, W)` strip.

    `owner` `(T,)` is each frame's line, `inside` is 0 in a gap, and `frames` `(N,)` counts each line's.
    """
    area = frames * (FRAME_WIDTH * LINE_HEIGHT)
    mean = group_sum(strip[0].sum(0).view(-1, FRAME_WIDTH).sum(1), owner, len(area)) / area
    darkness = _by_column(take(mean, owner) * inside) - strip
    energy = group_sum(darkness[0].square().sum(0).view(-1, FRAME_WIDTH).sum(1), owner, len(area))
    return darkness.div_(_by_column(take((energy / area).sqrt().clamp_min(MIN_CONTRAST), owner)))


def _by_column(values: Tensor) -> Tensor:
    return values[:, None].expand(-1, FRAME_WIDTH).flatten()


def _cleared(maps: Tensor, gaps: Tensor, frames: int) -> Tensor:
    """Zero the frames between lines, so that a line is read the same whatever lies beside it."""
    maps = maps.contiguous(memory_format=torch.channels_last)
    maps.permute(0, 2, 3, 1).view(maps.shape[2], frames, -1).index_fill_(1, gaps, 0)
    return maps
