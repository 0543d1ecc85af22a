"""A trained recogniser in the form that reads fastest.

Lines are laid end to end in one strip, so that nothing is spent on padding and the kernels see few shapes.
Most of a strip's frames are plainly blank, and only the others are decoded.
"""

import copy
import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.groups import take, where_true
from postnet.ops.kernels import Convolution, Span, folded, kernel, span_of_sum
from postnet.recognition.alphabet import BLANK
from postnet.recognition.candidates import Candidates, concatenated, without_echoes
from postnet.recognition.decoding import FAINT_PEAK
from postnet.recognition.encoder import FRAME_WIDTH, MIN_CONTRAST
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import Scoring
from postnet.runtime.devices import is_accelerator, on_device

GAP = 8  # px after each line: two frames, which is as far as any kernel reaches
STRIP_STEP = 512  # px; a kernel is compiled for each new width
CPU_STRIP = 4096  # px, which stay in a processor's cache
DARKEST, MEAN_LEVEL = 9.0, 80  # for int8: deviations of a line's ink, and the level of its mean
HIDDEN_REACH, LEAST_HIDDEN, HIDDEN_ZERO = 2.0, 8.0, 12  # the same, by the classes' mean hidden vectors


class FrozenRecognizer(nn.Module):
    """Gives what its `Recognizer` gives, to the precision of `dtype`, with the convolutions on `device`."""

    anchor: Tensor  # says where they are

    def __init__(
        self,
        recognizer: Recognizer,
        dtype: torch.dtype,
        device: torch.device | str = "cpu",
        chain: type[Scoring] = Scoring,
    ) -> None:
        super().__init__()
        encoder, mlp = recognizer.network.encoder, recognizer.network.mlp
        spans = [Span(torch.tensor([DARKEST]), MEAN_LEVEL), *map(span_of_sum, encoder.shapes)]
        self.shapes = nn.ModuleList(
            kernel(
                folded(layer), dtype, spans[index], None if layer is encoder.shapes[-1] else spans[index + 1]
            )
            for index, layer in enumerate(encoder.shapes)
        )
        sums = [
            span_of_sum(encoder.shapes[-1], *encoder.context[:n]) for n in range(len(encoder.context) + 1)
        ]
        self.context = nn.ModuleList(
            kernel(folded(layer), dtype, span) for layer, span in zip(encoder.context, sums, strict=False)
        )
        self.hidden = kernel(
            Convolution(mlp.hidden.weight[..., None, None], mlp.hidden.bias), dtype, sums[-1]
        )
        reach = (HIDDEN_REACH * recognizer.subspaces.means.amax(0)).clamp_min(LEAST_HIDDEN)
        self.logits = kernel(
            Convolution(mlp.weights()[..., None, None], mlp.bias), dtype, Span(reach, HIDDEN_ZERO)
        )
        self.composer = copy.deepcopy(recognizer.network.composer)  # the scoring's stays on the host
        self.register_buffer("anchor", torch.empty(0))
        self.to(device)
        self.scoring, self.classes = recognizer.scoring(chain), len(recognizer.alphabet) + 1
        self.listed = len(recognizer.listed)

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
        strip = torch.cat(
            [
                F.pad(_standardized(line), [0, spans[index] - widths[index]])
                for index, line in enumerate(lines)
            ],
            2,
        )
        logits, hidden = self._outputs(strip[None], where_true(~inside))

        best = logits[:, BLANK + 1 :].amax(1).float()
        if self.composer is not None:
            best = torch.maximum(best, self.composer.ceiling(hidden))
        lead = best - logits[:, BLANK].float()
        possible = inside & (lead >= math.log(FAINT_PEAK)).cpu()
        kept = where_true(possible | possible.roll(1))  # with one frame between two runs
        chosen = kept.to(logits.device)
        # The scoring is on the host, unless a user has moved the whole export to a device.
        place = self.scoring.jamo_of_class.device
        outputs = on_device([take(logits, chosen), take(hidden, chosen)], place)
        valid = take(possible, kept).to(place)
        read = self.scoring(outputs[0].float()[None], outputs[1].float()[None], valid[None])
        frame = take(kept, (read.x.cpu() / FRAME_WIDTH).long())
        own = take(owner, frame)
        x = (frame - take(starts, own) + 0.5) * FRAME_WIDTH
        return Candidates(own + first, read.classes.cpu(), read.confidences.cpu(), x)

    def _outputs(self, strip: Tensor, gaps: Tensor) -> tuple[Tensor, Tensor]:
        """Give each frame's logits, and its hidden vector."""
        maps, frames = strip.to(self.anchor.device), strip.shape[3] // FRAME_WIDTH
        gaps = gaps.to(self.anchor.device)
        for layer in self.shapes:
            maps = _cleared(layer(maps), gaps, frames)
        for layer in self.context:
            maps = _cleared(layer(maps), gaps, frames).add_(maps)
        hidden = F.silu(self.hidden(maps))
        return self.logits(hidden)[0, :, 0].T, hidden[0, :, 0].T


def _standardized(line: Tensor) -> Tensor:
    darkness = line.mean() - line
    return darkness.div_(darkness.square().mean().sqrt_().clamp_min_(MIN_CONTRAST))


def _cleared(maps: Tensor, gaps: Tensor, frames: int) -> Tensor:
    """Zero the frames between lines, so that a line is read the same whatever lies beside it."""
    maps = maps.contiguous(memory_format=torch.channels_last)
    maps.permute(0, 2, 3, 1).view(maps.shape[2], frames, -1).index_fill_(1, gaps, 0)
    return maps
