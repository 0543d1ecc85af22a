"""Trained convolutions in the form that reads fastest: in floating point, or in 8-bit integers.

Quantising needs the range of each layer's values. Batch norm has learnt it, so no sample of mail is needed
and every stored model can be quantised as it is loaded.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.layers import ConvLayer
from postnet.runtime.devices import has_bfloat16

DEVIATIONS = 12.0  # above its mean, up to which a channel keeps its values; ink is rare, so the tail is long
CELL = 4  # bytes that the processor multiplies and sums in one step
MAX_WEIGHT = 63  # without VNNI, a processor sums two products in 16 bits


class Span(NamedTuple):
    """How each channel's values map to the 256 levels of a byte."""

    high: Tensor  # (C,) the value of level 255
    zero: int = 0  # the level of the value 0

    def step(self) -> Tensor:
        """Give the `(C,)` value of one level."""
        return self.high / (255 - self.zero)

    def levels(self, maps: Tensor) -> Tensor:
        """Quantise `(B, C, H, W)` values, by way of int16, since the direct cast has no vector kernel."""
        return (maps * (1 / self.step())[:, None, None]).add_(self.zero + 0.5).clamp_(0, 255).short().byte()


class Convolution(NamedTuple):
    """A trained convolution's weights and geometry."""

    weight: Tensor  # (outputs, inputs, height, width)
    bias: Tensor
    stride: tuple[int, int] = (1, 1)
    padding: tuple[int, int] = (0, 0)
    relu: bool = False


def folded(layer: nn.Module) -> Convolution:
    """Fold a trained `ConvLayer`'s norm into its weights."""
    assert isinstance(layer, ConvLayer)
    norm = layer.norm
    gain = norm.weight / (norm.get_buffer("running_var") + norm.eps).sqrt()
    weight = (layer.kernels * gain[:, None]).view(layer.shape).permute(0, 3, 1, 2)
    return Convolution(
        weight, norm.bias - norm.get_buffer("running_mean") * gain, layer.stride, layer.padding, True
    )


def span_of_sum(*layers: nn.Module, reach: float = DEVIATIONS) -> Span:
    """Estimate the span of the summed outputs of trained `ConvLayer`s, to `reach` deviations."""
    norms = [layer.get_submodule("norm") for layer in layers]
    means = torch.stack([norm.get_parameter("bias") for norm in norms])
    deviations = torch.stack([norm.get_parameter("weight") for norm in norms])
    return Span((means.clamp_min(0).sum(0) + reach * deviations.norm(dim=0)).detach().clamp_min(1e-3))


def kernel(convolution: Convolution, dtype: torch.dtype, takes: Span, gives: Span | None = None) -> nn.Module:
    """Make the module that runs a convolution in `dtype`.

    The spans of what it `takes` and `gives` only count for `torch.int8`. Without `gives`, such a kernel gives
    floats.
    """
    with torch.no_grad():
        if dtype != torch.int8:
            return FloatKernel(convolution, dtype)
        if gives and convolution.weight.shape[1] == 1 and convolution.stride[1] == 2:
            return Int8Stem(convolution, takes, gives)
        return Int8Kernel(convolution, takes, gives)


def fast_dtype(device: torch.device) -> torch.dtype:
    """Choose what the networks read in: int8 on an x86 processor, and else the fastest floating point."""
    is_x86 = torch.backends.cpu.get_cpu_capability() in ("AVX2", "AVX512")
    if device.type == "cpu" and is_x86 and int8_works():
        return torch.int8
    return torch.bfloat16 if has_bfloat16(device) else torch.float32


def int8_works() -> bool:
    """Try the int8 kernels against floats. Their operators are private to torch, which may change them."""
    wave = torch.arange(4 * CELL * 9).float().sin()
    convolution = Convolution(wave.view(4, CELL, 3, 3), wave[:4], (1, 2), (1, 1), relu=True)
    maps, takes, gives = wave.view(1, CELL, 6, 6), Span(torch.ones(CELL), 128), Span(torch.full([4], 20.0))
    expected = FloatKernel(convolution, torch.float32)(maps)
    try:
        floats = Int8Kernel(convolution, takes, None)(maps)
        levels = Int8Kernel(convolution, takes, gives)(maps) * gives.step()[:, None, None]
        return all(torch.allclose(own, expected, rtol=0, atol=0.2) for own in (floats, levels))
    except Exception:  # whichever way they have changed
        return False


def added(maps: Tensor, others: Tensor) -> Tensor:
    """Add two kernels' outputs of one span, in place of the first. Bytes stop at 255."""
    return maps.add_(torch.minimum(others, ~maps) if maps.dtype == torch.uint8 else others)


class FloatKernel(nn.Module):
    """Convolves `(B, C, H, W)` maps in floating point, on any device."""

    def __init__(self, convolution: Convolution, dtype: torch.dtype) -> None:
        super().__init__()
        weight, bias, self.stride, self.padding, self.relu = convolution
        self.weight = nn.Parameter(weight.detach().to(dtype, memory_format=torch.channels_last), False)
        self.bias = nn.Parameter(bias.detach().to(dtype), False)

    def forward(self, maps: Tensor) -> Tensor:
        maps = maps.to(self.weight.dtype).contiguous(memory_format=torch.channels_last)
        maps = F.conv2d(maps, self.weight, self.bias, self.stride, self.padding)
        return maps.relu_() if self.relu else maps


class Int8Kernel(nn.Module):
    """Convolves in oneDNN, on an x86 processor. It takes bytes of its span, or floats."""

    def __init__(self, convolution: Convolution, takes: Span, gives: Span | None) -> None:
        super().__init__()
        weight, bias, stride, padding, relu = convolution
        # Each channel's step goes into the weights, so that the bytes need no scale of their own.
        per_level = 1 / gives.step() if gives else torch.ones_like(bias)
        weight = weight * takes.step()[:, None, None] * per_level[:, None, None, None]
        scales = weight.abs().amax((1, 2, 3)).clamp_min(1e-12) / MAX_WEIGHT
        self._levels = (weight / scales[:, None, None, None]).round().to(torch.int8).contiguous()
        self._scales, self._zeros, self._bias = scales, torch.zeros_like(scales).long(), bias * per_level
        self._takes, self._zero = takes, takes.zero
        self._geometry = list(stride), list(padding), [1, 1], 1
        self._output: tuple[object, ...] = (
            1.0,
            0,
            None if gives else torch.float32,
            "relu" if relu else "none",
            [],
            "",
        )
        self._packed: dict[int, Tensor] = {}

    def forward(self, maps: Tensor) -> Tensor:
        maps = maps if maps.dtype == torch.uint8 else self._takes.levels(maps)
        maps = maps.contiguous(memory_format=torch.channels_last)
        # Weights that were packed for a very different size would be packed again in every call.
        if (size := maps.numel().bit_length()) not in self._packed:
            given = self._levels, self._scales, 1.0, self._zero, *self._geometry, list(maps.shape)
            self._packed[size] = torch.ops.onednn.qconv_prepack(*given)
        weights = self._packed[size], self._scales, self._zeros, self._bias
        return torch.ops.onednn.qconv_pointwise(
            maps, 1.0, self._zero, *weights, *self._geometry, *self._output
        )


class Int8Stem(nn.Module):
    """A first layer of stride 2 over grey. oneDNN is slow on one channel, so `CELL` pixels pose as channels.

    Each cell gives two columns. The input's width is a multiple of `CELL`.
    """

    def __init__(self, convolution: Convolution, takes: Span, gives: Span) -> None:
        super().__init__()
        weight, bias, stride, padding, relu = convolution
        spare = 2 * CELL - weight.shape[3]
        both = torch.cat([F.pad(weight[:, 0], [shift, spare - shift]) for shift in (0, 2)])
        cells = Convolution(
            both.unflatten(2, (2, CELL)).permute(0, 3, 1, 2),
            bias.repeat(2),
            (stride[0], 1),
            (padding[0], 0),
            relu,
        )
        self._margins = [padding[1], CELL - padding[1]]
        self.cells = Int8Kernel(cells, Span(takes.high.repeat(CELL), takes.zero), Span(gives.high.repeat(2)))
        self._takes = takes

    def forward(self, grey: Tensor) -> Tensor:
        levels = F.pad(self._takes.levels(grey), self._margins, value=self._takes.zero)
        maps = self.cells(levels[:, 0].unflatten(2, (-1, CELL)).permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        return maps.reshape(*maps.shape[:2], 2 * maps.shape[2], -1).permute(0, 3, 1, 2)
