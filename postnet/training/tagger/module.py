"""Wraps the tagger in a Lightning module."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.address.tagging.fields import ADDRESS
from postnet.address.tagging.network import Inputs, Operations, layer_sizes, logits_of
from postnet.address.tagging.tagger import Tagger
from postnet.training.optimization import MuonModule, Optimization
from postnet.training.tagger.examples import Examples
from postnet.training.tagger.truth import UNKNOWN

ADDRESS_WEIGHT = 4.0  # of a line that holds an address, against another, in the loss of its party
FIELD_WEIGHT, LINK_WEIGHT = 3.0, 2.0
FORGOTTEN_PAIRS = 0.15  # of the characters, which must do without the embedding of their pair
LEAST_INNER_SIDE = 32  # a narrower matrix is an input or an output, which Muon does not suit


def _line_maxima(values: Tensor, inputs: Inputs) -> Tensor:
    return torch.segment_reduce(values, "max", lengths=inputs.ends + 1 - inputs.starts, unsafe=True)


TORCH = Operations(
    lambda table, indices: F.embedding_bag(indices, table, mode="sum"),
    _line_maxima,
    lambda values, indices: values.index_select(0, indices),
    lambda parts: torch.cat(parts, -1),
    lambda values, by: values.roll(by, 0),
    lambda scores: scores.softmax(-1),
    lambda values: F.rms_norm(values, values.shape[-1:], eps=1e-6),
    torch.relu,
)


class TaggerModule(MuonModule):
    def __init__(self, weights: Mapping[str, Tensor], optimization: Optimization) -> None:
        super().__init__(optimization)
        self.weights = nn.ParameterDict(dict(weights))

    def inner_matrices(self) -> list[Tensor]:
        matrices = (one for name, one in self.weights.items() if one.ndim == 2 and name != "embedding")
        return [matrix for matrix in matrices if min(matrix.shape) >= LEAST_INNER_SIDE] or [
            self.weights["line"]
        ]

    def training_step(self, batch: Examples) -> Tensor:
        tokens = batch.inputs.tokens.clone()
        forgotten = torch.rand(len(tokens), device=self.device) < FORGOTTEN_PAIRS
        tokens[:, 1] = tokens[:, 1].masked_fill(forgotten, 0)
        with torch.autocast(self.device.type, enabled=False):
            losses = tagging_losses(
                dict(self.weights), batch._replace(inputs=batch.inputs._replace(tokens=tokens))
            )
        self.log_dict(losses, on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        return self.reported(
            FIELD_WEIGHT * losses["fields"]
            + losses["parties"]
            + LINK_WEIGHT * losses["links"]
            + losses["glued"]
        )

    def tagger(self) -> Tagger:
        return Tagger({name: weight.detach().cpu().numpy() for name, weight in self.weights.items()})


def fresh_weights(characters: int, lines: int, layers: int) -> dict[str, Tensor]:
    weights = {}
    for name, (inputs, outputs) in layer_sizes(characters, lines, layers).items():
        spread = (
            0.1
            if name == "embedding"
            else (0.3 if name.startswith(("gather", "narrow")) else 1) / inputs**0.5
        )
        weights[name] = spread * torch.randn(inputs, outputs)
        if name != "embedding":
            weights[f"{name}_bias"] = torch.zeros(outputs)
    return weights


def tagging_losses(weights: Mapping[str, Tensor], batch: Examples) -> dict[str, Tensor]:
    """Return the mean cross-entropy of each output by its name, where its truth is known."""
    inputs, (party, block, glued) = batch.inputs, batch.lines.unbind(-1)
    logits, in_block = logits_of(weights, inputs, TORCH), block > 0
    is_address = torch.isin(batch.fields, batch.fields.new_tensor(ADDRESS)).float()
    holds_address = _line_maxima(is_address, inputs)[inputs.padded]
    parties = F.cross_entropy(logits.parties.transpose(1, 2), party, ignore_index=UNKNOWN, reduction="none")
    others = ~torch.eye(block.shape[1], dtype=torch.bool, device=block.device)
    known = party != UNKNOWN
    judged = (in_block[:, :, None] | in_block[:, None]) & known[:, :, None] & known[:, None] & others
    same = (block[:, :, None] == block[:, None]).float()
    return {
        "fields": _mean(
            F.cross_entropy(logits.fields, batch.fields, ignore_index=UNKNOWN, reduction="none"),
            batch.fields != UNKNOWN,
        ),
        "parties": _mean(parties, known * (1 + (ADDRESS_WEIGHT - 1) * holds_address)),
        "links": _mean(_surprise(logits.links, same), judged),
        "glued": _mean(_surprise(logits.glued, glued.float()), in_block),
    }


def _surprise(logits: Tensor, truth: Tensor) -> Tensor:
    return F.binary_cross_entropy_with_logits(logits, truth, reduction="none")


def _mean(losses: Tensor, weights: Tensor) -> Tensor:
    return (losses * weights).sum() / weights.sum().clamp_min(1)
