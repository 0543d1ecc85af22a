"""A trained recogniser in the form that reads fastest.

Norms are folded into the kernels, class weights are summed once, and precision is reduced. Lines are laid
end to end in one strip, so that nothing is spent on padding and the kernels see few shapes.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.devices import is_accelerator
from postnet.groups import group_sum, take, where_true
from postnet.recognition.candidates import Candidates, concatenated
from postnet.recognition.encoder import FRAME_WIDTH, LINE_HEIGHT, MIN_CONTRAST
from postnet.recognition.recognizer import Recognizer, propose, ranked
from postnet.vision.layers import fixed, folded

GAP = 8  # px after each line: two frames, which is as far as any kernel reaches
STRIP_STEP = 256  # px; a kernel is compiled for each new width
CPU_STRIP, ACCELERATOR_STRIP = 4096, 65536  # px: what stays in a processor's cache, and what fills a GPU


class FrozenRecognizer(nn.Module):
    """Gives what its `Recognizer` gives, to the precision of `dtype`."""

    jamo_of_class: Tensor

    def __init__(self, recognizer: Recognizer, dtype: torch.dtype) -> None:
        super().__init__()
        encoder, mlp = recognizer.network.encoder, recognizer.network.mlp
        self.shapes = nn.ModuleList(folded(layer, dtype) for layer in encoder.shapes)
        self.context = nn.ModuleList(folded(layer, dtype) for layer in encoder.context)
        self.hidden_weight, self.hidden_bias = (
            fixed(mlp.hidden.weight, dtype),
            fixed(mlp.hidden.bias, dtype),
        )
        self.class_weight, self.class_bias = fixed(mlp.weights(), dtype), fixed(mlp.bias, dtype)
        self.subspaces, self.calibration = recognizer.subspaces, recognizer.calibration
        self.composer, self.classes = recognizer.network.composer, len(recognizer.alphabet) + 1
        self.register_buffer("jamo_of_class", mlp.jamo_of_class)

    def forward(self, lines: list[Tensor]) -> Candidates:
        """Read one or more `(1, 32, w)` grey lines in 0..1."""
        limit = ACCELERATOR_STRIP if is_accelerator(lines[0].device) else CPU_STRIP
        parts: list[Candidates] = []
        first, filled = 0, 0
        for index, line in enumerate(lines):
            if filled > 0 and filled + line.shape[2] + GAP > limit:
                parts.append(self._read_strip(lines[first:index], first))
                first, filled = index, 0
            filled += line.shape[2] + GAP
        parts.append(self._read_strip(lines[first:], first))
        return concatenated(parts)

    def _read_strip(self, lines: list[Tensor], first: int) -> Candidates:
        strip, line, starts, inside = _laid_end_to_end(lines)
        maps = strip.to(self.class_weight.dtype).contiguous(memory_format=torch.channels_last)
        valid = inside[::FRAME_WIDTH]
        gaps = where_true(~valid)
        for layer in self.shapes:
            maps = _cleared(layer(maps).relu_(), gaps, len(valid))
        for layer in self.context:
            maps = _cleared(layer(maps).relu_(), gaps, len(valid)).add_(maps)
        hidden = F.silu(F.linear(maps[0, :, 0].T, self.hidden_weight, self.hidden_bias))
        logits = F.linear(hidden, self.class_weight, self.class_bias)
        composed: tuple[Tensor, Tensor] | None = None
        if self.composer is not None:
            composed = self.composer(hidden)
        slots, raw = propose(logits[None], hidden[None], valid[None], self.jamo_of_class, composed)
        centres: Tensor | None = None
        if self.composer is not None:
            centres = self.composer.centres(raw.classes)
        rows = raw.classes.clamp_max(len(self.subspaces.means) - 1)
        errors = self.subspaces(raw.hidden, rows, centres)
        read = ranked(slots, raw, self.calibration(rows, raw.probabilities, errors))
        own = take(line, slots.frame * FRAME_WIDTH)
        return Candidates(own + first, read.classes, read.confidences, read.x - take(starts, own))


def _laid_end_to_end(lines: list[Tensor]) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The `(1, 1, 32, W)` strip of standardised lines, each column's line, their starts, and their mask."""
    widths = [line.shape[2] for line in lines]
    spans = [width + GAP for width in widths]
    spans[-1] += -sum(spans) % STRIP_STEP
    grey = torch.cat(
        [F.pad(line[0], [0, spans[index] - widths[index]]) for index, line in enumerate(lines)], 1
    )
    width, span = torch.tensor([widths, spans], device=grey.device).unbind(0)
    owner, starts = torch.repeat_interleave(span, output_size=sum(spans)), span.cumsum(0) - span
    inside = torch.arange(len(owner), device=grey.device) < take(starts + width, owner)
    area = width * LINE_HEIGHT
    darkness = (take(group_sum(grey.sum(0), owner, len(lines)) / area, owner) - grey) * inside.float()
    deviation = (group_sum(darkness.square().sum(0), owner, len(lines)) / area).sqrt()
    return (darkness / take(deviation.clamp_min(MIN_CONTRAST), owner))[None, None], owner, starts, inside


def _cleared(maps: Tensor, gaps: Tensor, frames: int) -> Tensor:
    """Zero the frames between lines, so that a line is read the same whatever lies beside it."""
    maps.permute(0, 2, 3, 1).view(maps.shape[2], frames, -1).index_fill_(1, gaps, 0)
    return maps
