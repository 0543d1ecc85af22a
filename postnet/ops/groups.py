"""Reductions over items that carry a group number, and grouping by links.

Pieces hold different numbers of things, so stages keep them in flat tensors, each item with the
number of its piece, rather than padding them.
"""

import torch
from torch import Tensor


def group_count(group: Tensor) -> int:
    """Count the groups, which are numbered from 0."""
    return int(group.max()) + 1 if group.numel() > 0 else 0


def take(values: Tensor, index: Tensor) -> Tensor:
    """Give `values[index]`, by a kernel that is several times faster."""
    return values.index_select(0, index)


def where_true(mask: Tensor) -> Tensor:
    """List the indices at which a flat mask is true."""
    return mask.nonzero()[:, 0]


def group_sum(values: Tensor, group: Tensor, count: int) -> Tensor:
    """Sum the `(N, ...)` values in each of `count` groups."""
    shape = list(values.shape)
    shape[0] = count
    return values.new_zeros(shape).index_add_(0, group, values)


def group_product(values: Tensor, group: Tensor, count: int) -> Tensor:
    """Multiply the `(N,)` values in each of `count` groups."""
    return values.new_ones(count).scatter_reduce(0, group, values, "prod")


def group_max(values: Tensor, group: Tensor, count: int) -> Tensor:
    """Find the greatest of the `(N,)` values in each of `count` groups. An empty group gets zero."""
    return _extremes(values.new_zeros(count), group, values, "amax", False)


def group_min(values: Tensor, group: Tensor, count: int) -> Tensor:
    """Find the least of the `(N,)` values in each of `count` groups. An empty group gets zero."""
    return _extremes(values.new_zeros(count), group, values, "amin", False)


def _extremes(start: Tensor, group: Tensor, values: Tensor, kind: str, with_start: bool) -> Tensor:
    """MPS may lack this reduction for int64. Coordinates and indices fit int32."""
    if values.dtype == torch.int64 and values.device.type == "mps":
        return start.int().scatter_reduce_(0, group, values.int(), kind, include_self=with_start).long()
    return start.scatter_reduce_(0, group, values, kind, include_self=with_start)


def group_quantile(values: Tensor, weights: Tensor, group: Tensor, count: int, share: float) -> Tensor:
    """Find each group's least value that has `share` of its integer weight at or below it."""
    order = values.argsort(stable=True)
    order = order[group[order].argsort(stable=True)]
    values, weights, group = values[order], weights[order], group[order]
    totals = group_sum(weights, group, count)
    running = weights.cumsum(0) - (totals.cumsum(0) - totals)[group]
    reached = running >= share * totals[group]
    return group_min(values[reached], group[reached], count)


def coordinate_quantiles(places: Tensor, group: Tensor, count: int, share: float) -> tuple[Tensor, Tensor]:
    """Find the quantiles at `share` from either end of each group's pixel coordinates, by counting them."""
    if len(places) == 0:
        return places.new_zeros(count), places.new_zeros(count)
    least = places.min()
    span = int(places.max() - least) + 1
    running = (
        torch.bincount(group * span + places - least, minlength=count * span).view(count, span).cumsum(1)
    )
    totals = running[:, -1:]
    return (running < share * totals).sum(1) + least, (running < (1 - share) * totals).sum(1) + least


def group_mode(values: Tensor, group: Tensor, count: int) -> Tensor:
    """Find the commonest of each group's whole numbers, and the least of those that tie."""
    span = group_count(values) + 1
    return torch.bincount(group * span + values, minlength=count * span).view(count, span).argmax(1)


def expand_ranges(starts: Tensor, ends: Tensor) -> tuple[Tensor, Tensor]:
    """List every pair `(i, j)` with `starts[i] <= j < ends[i]`."""
    lengths = (ends - starts).clamp_min(0)
    first = torch.repeat_interleave(lengths)
    return first, torch.arange(len(first), device=starts.device) + take(ends - lengths.cumsum(0), first)


def connect(count: int, first: Tensor, second: Tensor) -> Tensor:
    """Group `count` items by the links `first[k]`-`second[k]`; groups are numbered by first member.

    Each round hooks roots to the least root they touch and then flattens the trees, so the rounds
    grow with the logarithm of a group's size, not with its length.
    """
    root = torch.arange(count, device=first.device)
    while len(first) > 0:
        root = _extremes(root, torch.maximum(first, second), torch.minimum(first, second), "amin", True)
        above = take(root, root)
        while not torch.equal(above, root):
            root, above = above, take(above, above)
        first, second = take(root, first), take(root, second)
        apart = where_true(first != second)
        first, second = take(first, apart), take(second, apart)
    is_root = root == torch.arange(count, device=root.device)
    return take(is_root.cumsum(0) - 1, root)
