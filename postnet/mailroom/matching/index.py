"""Finds the few stored pieces that a scan could be, however many there are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from postnet.mailroom.matching.fingerprint import KEY, unpack_keys
from postnet.mailroom.matching.scans import Keys
from postnet.ops.groups import group_max

LENGTH_TOLERANCE = 0.035  # only lines of about the same length are compared
UNLIKE = 0.3  # one less the cosine, from which two lines say nothing for each other
NOISE = 0.01  # the same, between two scans of one line


class Candidate(NamedTuple):
    """A stored piece that has lines like a scan's."""

    piece: int
    score: float
    stored_centres: np.ndarray  # (K, 2) of the lines that agree, best first
    own_centres: np.ndarray  # (K, 2) of the same lines in the scan


class Index:
    """Holds the search keys of stored pieces, given by their ids and packed keys, in order of line length."""

    def __init__(self, pieces: Sequence[int], packed_keys: Sequence[bytes]) -> None:
        keys = unpack_keys(b"".join(packed_keys))
        counts = torch.tensor([len(packed) // KEY.itemsize for packed in packed_keys], dtype=torch.long)
        order = keys.spreads.argsort(stable=True)
        self._keys = Keys(*(field[order] for field in keys))
        self._piece = torch.tensor(pieces, dtype=torch.long).repeat_interleave(counts)[order]

    def candidates(self, keys: Keys, count: int) -> list[Candidate]:
        """Find up to `count` pieces, best first.

        Each line votes by itself, so one that a scan lost or gained does no harm.
        """
        keys = Keys(*(field.cpu() for field in keys))
        slack = 0.5 + LENGTH_TOLERANCE * keys.spreads
        bounds = torch.searchsorted(
            self._keys.spreads, torch.stack([keys.spreads - slack, keys.spreads + slack], 1)
        )
        votes = []
        for line, (start, end) in enumerate(bounds.tolist()):
            distance = 1 - self._keys.pictures[start:end] @ keys.pictures[line]
            near = (distance < UNLIKE).nonzero()[:, 0]
            votes.append(
                (
                    start + near,
                    torch.full_like(near, line),
                    ((UNLIKE + NOISE) / (distance[near] + NOISE)).log(),
                )
            )
        rows, lines, gains = map(torch.cat, zip(*votes, strict=True))
        pieces, piece = self._piece[rows].unique(return_inverse=True)
        best_by_line = group_max(gains, piece * len(bounds) + lines, len(pieces) * len(bounds))
        scores, best = best_by_line.view(-1, len(bounds)).sum(1).topk(min(count, len(pieces)))
        order = gains.argsort(descending=True)
        owner, stored, own = (
            piece[order].numpy(),
            self._keys.centres[rows[order]].numpy(),
            keys.centres[lines[order]].numpy(),
        )
        return [
            Candidate(number, score, stored[owner == index], own[owner == index])
            for index, number, score in zip(
                best.tolist(), pieces[best].tolist(), scores.tolist(), strict=True
            )
        ]
