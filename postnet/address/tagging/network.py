"""Defines the tagger's network once for NumPy, which reads, and for torch, which trains.

Convolutions run along each line's characters. The lines then attend to each other, guided by how they stand.
What a line has learnt about the page goes back to its characters.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from postnet.address.tagging.features import LINE_FEATURES, PAIR_FEATURES, PARTS
from postnet.address.tagging.fields import Field, Party

Array = Any  # of NumPy or of torch
REACHES = {
    "before": (1, 2, 4),
    "after": (1, 3),
}  # characters, of the convolutions on either side of attention
HEADS, PAIR_WIDTH = 4, 24
_ABSENT = 1e4  # nats by which padding is ruled out


class Operations(NamedTuple):
    """The operations that NumPy and torch spell differently."""

    summed_rows: Callable[[Array, Array], Array]  # of a table, for each row of indices
    line_maxima: Callable[[Array, "Inputs"], Array]
    rows: Callable[[Array, Array], Array]
    joined: Callable[[list[Array]], Array]  # along the last axis
    rolled: Callable[[Array, int], Array]  # along the first axis
    softmax: Callable[[Array], Array]
    normalised: Callable[[Array], Array]
    relu: Callable[[Array], Array]


class Inputs(NamedTuple):
    """A batch of `B` pages of up to `L` lines. Their `N` characters, in `M` lines, are laid end to end."""

    tokens: Array  # (N, parts)
    line: Array  # (N,) which of the M each character is in
    starts: Array  # (M,) each line's first character
    ends: Array  # (M,) and its last
    padded: Array  # (B, L) which of the M stands at each place
    unpadded: Array  # (M,) the reverse, into B * L
    present: Array  # (B, L) 1 or 0
    lines: Array  # (B, L, LINE_FEATURES)
    pairs: Array  # (B, L, L, PAIR_FEATURES)


class Logits(NamedTuple):
    fields: Array  # (N, fields)
    parties: Array  # (B, L, parties)
    glued: Array  # (B, L): a line starts within a word of the one before
    links: Array  # (B, L, L): two lines are of one block


def _softmax(scores: np.ndarray) -> np.ndarray:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return odds / odds.sum(-1, keepdims=True)


NUMPY = Operations(
    lambda table, indices: table[indices].sum(1),
    lambda values, inputs: np.maximum.reduceat(values, inputs.starts),
    lambda values, indices: values[indices],
    lambda parts: np.concatenate(parts, -1),
    lambda values, by: values.take(np.arange(-by, len(values) - by), 0, mode="wrap"),
    _softmax,
    lambda values: values / np.sqrt(np.square(values).sum(-1, keepdims=True) / values.shape[-1] + 1e-6),
    lambda values: np.maximum(values, 0),
)


def layer_sizes(characters: int, lines: int, layers: int) -> dict[str, tuple[int, int]]:
    """Return each matrix's numbers of inputs and outputs, by its name.

    `characters` and `lines` are the widths of their vectors, and `layers` counts those of attention.
    """
    sizes = {
        "embedding": (sum(PARTS), characters),
        **{f"{side}{reach}": (3 * characters, characters) for side, own in REACHES.items() for reach in own},
        "line": (3 * characters, lines),
        "place": (LINE_FEATURES, lines),
        "pair": (PAIR_FEATURES, PAIR_WIDTH),
        "context": (lines, characters),
        "fields": (characters, len(Field)),
        "roles": (lines, len(Party) + 1),
        "link_ends": (lines, 2 * PAIR_WIDTH),
        "link_pair": (PAIR_WIDTH, PAIR_WIDTH),
        "link": (PAIR_WIDTH, 1),
    }
    for layer in range(layers):
        sizes |= {
            f"attend{layer}": (lines, 3 * lines),
            f"guide{layer}": (PAIR_WIDTH, HEADS),
            f"gather{layer}": (lines + HEADS * PAIR_WIDTH, lines),
            f"widen{layer}": (lines, 2 * lines),
            f"narrow{layer}": (2 * lines, lines),
        }
    return sizes


def logits_of(weights: Mapping[str, Array], inputs: Inputs, ops: Operations = NUMPY) -> Logits:
    """Run the network on a batch.

    `weights` holds each matrix of `layer_sizes` and its `_bias`. They and `inputs` are arrays of the library
    that `ops` is for.
    """

    def layer(name: str, values: Array) -> Array:
        return values @ weights[name] + weights[f"{name}_bias"]

    def convolved(values: Array, side: str) -> Array:
        for reach in REACHES[side]:
            own = ops.normalised(values)
            near = [ops.rolled(own, by) * same_line[by] for by in (reach, -reach)]
            values = values + ops.relu(layer(f"{side}{reach}", ops.joined([own, *near])))
        return ops.normalised(values)

    def attended(values: Array, number: int) -> Array:
        pages, count, width = values.shape
        parts = layer(f"attend{number}", ops.normalised(values)).reshape(pages, count, 3 * HEADS, -1)
        query, key, value = (parts[:, :, at : at + HEADS].swapaxes(1, 2) for at in range(0, 3 * HEADS, HEADS))
        scores = (query @ key.swapaxes(2, 3)).swapaxes(1, 2) * (HEADS / width) ** 0.5
        shares = ops.softmax(scores + layer(f"guide{number}", pairs).swapaxes(2, 3) + absent)
        heard = [(shares.swapaxes(1, 2) @ value).swapaxes(1, 2), shares @ pairs]
        values = values + layer(
            f"gather{number}", ops.joined([one.reshape(pages, count, -1) for one in heard])
        )
        return values + layer(f"narrow{number}", ops.relu(layer(f"widen{number}", ops.normalised(values))))

    # A neighbour must lie in the same line, also where rolling has brought it round from the other end.
    before, after = _distances_to_ends(inputs, ops)
    reaches = {reach for own in REACHES.values() for reach in own}
    same_line = {
        way * reach: (room >= reach)[:, None] for reach in reaches for way, room in ((1, before), (-1, after))
    }
    characters = convolved(ops.summed_rows(weights["embedding"], inputs.tokens), "before")
    ends = (ops.rows(characters, at) for at in (inputs.starts, inputs.ends))
    lines = layer("line", ops.joined([ops.line_maxima(characters, inputs), *ends]))
    lines = lines[inputs.padded] + layer("place", inputs.lines)
    pairs, absent = ops.relu(layer("pair", inputs.pairs)), _ABSENT * (inputs.present[:, None, None] - 1)
    for number in range(sum(name.startswith("guide") for name in weights) // 2):
        lines = attended(lines, number)
    lines = ops.normalised(lines)
    context = layer("context", lines.reshape(-1, lines.shape[-1])[inputs.unpadded])
    fields = layer("fields", convolved(characters + ops.rows(context, inputs.line), "after"))
    roles, sides = layer("roles", lines), layer("link_ends", lines)
    both = sides[:, :, None, :PAIR_WIDTH] + sides[:, None, :, PAIR_WIDTH:] + layer("link_pair", pairs)
    links = layer("link", ops.relu(both))[..., 0]
    return Logits(fields, roles[..., :-1], roles[..., -1], links + links.swapaxes(1, 2))


def _distances_to_ends(inputs: Inputs, ops: Operations) -> tuple[Array, Array]:
    index = (0 * inputs.line + 1).cumsum(0) - 1
    return index - ops.rows(inputs.starts, inputs.line), ops.rows(inputs.ends, inputs.line) - index
