import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional as F

from postnet.ops.kernels import Convolution, Span, fast_dtype, kernel
from postnet.ops.sampling import scaled

needs_x86 = pytest.mark.skipif(
    torch.backends.cpu.get_cpu_capability() not in ("AVX2", "AVX512"), reason="int8 kernels are for x86"
)


@needs_x86
def test_int8_is_chosen_where_it_works():
    assert fast_dtype(torch.device("cpu")) == torch.int8


@needs_x86
@pytest.mark.parametrize(("inputs", "side", "stride", "padding"), [(1, 5, 2, 2), (1, 4, 2, 1), (8, 3, 1, 1)])
def test_an_int8_kernel_gives_the_float_ones_values(inputs, side, stride, padding):
    weight = torch.randn(16, inputs, side, side) / (side * inputs**0.5)
    convolution = Convolution(weight, torch.randn(16) / 4, (stride, stride), (padding, padding), True)
    maps, takes, gives = (
        torch.rand(2, inputs, 32, 64) * 4 - 2,
        Span(torch.full([inputs], 2.0), 128),
        Span(torch.full([16], 8.0)),
    )
    exact, levels = (kernel(convolution, dtype, takes, gives)(maps) for dtype in (torch.float32, torch.int8))
    torch.testing.assert_close(levels * gives.step()[:, None, None], exact, atol=0.1, rtol=0)


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("qconv_prepack", None),
        ("qconv_pointwise", lambda maps: maps),
        ("qconv_pointwise", lambda *_: torch.zeros(1, 4, 6, 3)),
    ],
)
def test_floats_take_over_where_torch_has_changed_its_int8_operators(monkeypatch, name, changed):
    monkeypatch.setattr(torch.ops.onednn, name, changed, raising=False)
    assert fast_dtype(torch.device("cpu")).is_floating_point


@given(st.integers(8, 90), st.integers(8, 90), st.floats(0.26, 3).filter(lambda scale: scale != 0.5))
def test_scaling_in_bytes_is_within_rounding_of_scaling_in_floats(height, width, scale):
    image = torch.randint(0, 256, (1, height, width), dtype=torch.uint8)
    exact = F.interpolate(image[None].float(), scale_factor=scale, mode="bilinear", antialias=True)[0]
    torch.testing.assert_close(scaled(image, scale).float(), exact, atol=1.1, rtol=0)
