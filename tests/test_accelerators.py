"""The code for a GPU, run on the processor; and on a GPU, where there is one."""

import sys
from collections import Counter

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from torch.overrides import TorchFunctionMode

from postnet import PostnetError, Reader, devices, model
from postnet.images import batches
from postnet.training.stages import train
from postnet.vision import components

DEVICES = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"no {name} device"))
    for name, present in (("cuda", torch.cuda.is_available()), ("mps", torch.backends.mps.is_available()))
]
pytestmark = pytest.mark.filterwarnings("ignore:The image decoding")


@pytest.fixture
def as_accelerator(monkeypatch):
    def switch():
        real = devices.is_accelerator
        for name, module in list(sys.modules.items()):
            if name.startswith("postnet.") and getattr(module, "is_accelerator", None) is real:
                monkeypatch.setattr(module, "is_accelerator", lambda _: True)

    return switch


def assert_same(records, expected):
    for one, other in zip(records, expected, strict=True):
        assert (one.status, one.reason, one.address, one.block) == (
            other.status,
            other.reason,
            other.address,
            other.block,
        )
        assert one.confidence == pytest.approx(other.confidence, abs=5e-3)


def smoke(output, *overrides):
    with initialize_config_module("postnet.conf", version_base="1.3"):
        return compose("train", ["experiment=smoke", f"output='{output}'", "trainer=gpu", *overrides])


@given(st.integers(1, 3), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1), st.integers(0, 999))
def test_union_find_numbers_components_as_the_runs_do(pieces, height, width, density, seed):
    masks = (torch.rand(pieces, 1, height, width, generator=torch.manual_seed(seed)) < density).byte() * 7
    torch.testing.assert_close(components._label_by_union_find(masks), components.label_mask(masks))


def test_the_accelerators_path_gives_the_processors_records(
    reader, examples, letter, tmp_path, as_accelerator, monkeypatch
):
    letter.convert("RGB").save(tmp_path / "colour.jpg")
    letter.rotate(180).save(tmp_path / "turned.png")
    (tmp_path / "cut.jpg").write_bytes((examples / "000.jpg").read_bytes()[:9000])
    expected, calls = list(reader.read_many([examples, tmp_path])), Counter()
    for module, name in ((batches, "decode_jpegs"), (components, "_label_by_union_find")):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, real=real: calls.update([real.__name__]) or real(*given)
        )
    as_accelerator()
    assert_same(reader.read_many([examples, tmp_path]), expected)
    assert calls["decode_jpegs"] == 1
    assert calls["_label_by_union_find"] >= 2


class Waits(TorchFunctionMode):
    """Counts the calls for which a host would have to wait for its device."""

    NAMES = (
        "item",
        "tolist",
        "cpu",
        "numpy",
        "nonzero",
        "equal",
        "unique",
        "bincount",
        "__bool__",
        "__int__",
        "__float__",
    )
    count = 0

    def __torch_function__(self, function, types, arguments=(), options=None):
        self.count += function.__name__ in self.NAMES
        return function(*arguments, **options or {})


def test_the_host_waits_no_more_often_for_a_larger_batch(reader, letter, as_accelerator):
    as_accelerator()
    image, counts = torch.from_numpy(np.array(letter))[None], []
    for size in (2, 8):
        with Waits() as waits:
            reader._pipeline.readings([image] * size, "envelope")
        counts.append(waits.count)
    assert counts[0] == counts[1] > 0


@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("layout", ["envelope", "block"])
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_no_tensor_is_made_off_the_inputs_device(letter, layout, preset, accelerated, as_accelerator):
    pipeline, image = Reader(preset=preset)._pipeline, torch.from_numpy(np.array(letter))[None]
    if accelerated:
        as_accelerator()
    with torch.device("meta"):  # a tensor made without a device now fails when it meets the input
        (reading,) = pipeline.readings([image], layout)
    assert reading.destination.lines[-1].text.replace(" ", "") == "34129"


def test_nor_in_the_second_round(reader, letter, as_accelerator):
    as_accelerator()
    sheet = Image.new("L", (1654, 2339), 230)
    sheet.paste(letter.rotate(90, expand=True))
    images = [
        torch.from_numpy(np.array(one))[None]
        for one in (sheet, letter.rotate(194, expand=True), letter.rotate(14, expand=True, fillcolor=230))
    ]
    with torch.device("meta"):
        readings = reader._pipeline.readings(images, "envelope")
    assert [one.destination.record.postcode for one in readings] == ["34129"] * 3


def test_reduced_precision_and_its_fallback_agree(examples, monkeypatch):
    def records(dtype):
        monkeypatch.setattr(model, "fast_dtype", lambda _: dtype)
        return list(Reader(device="cpu").read_many(examples / "000.jpg"))

    assert_same(records(torch.bfloat16), records(torch.float32))


@pytest.mark.skipif(torch.accelerator.is_available(), reason="there is a GPU")
def test_training_on_a_missing_gpu_is_refused(tmp_path):
    with pytest.raises(PostnetError, match="no cuda device"):
        train(smoke(tmp_path))


@pytest.mark.parametrize("device", DEVICES)
def test_a_gpu_reads_as_the_processor_does(reader, examples, device):
    pairs = zip(Reader(device=device).read_many(examples), reader.read_many(examples), strict=True)
    assert all(
        (one.postcode, one.address.number) == (other.postcode, other.address.number) for one, other in pairs
    )


@pytest.mark.parametrize("device", DEVICES)
def test_a_model_trained_on_a_gpu_loads_on_the_processor(tmp_path, examples, device):
    train(smoke(tmp_path, f"trainer.accelerator={device}"))
    assert Reader(model=tmp_path, device="cpu").read(examples / "000.jpg").status == "review"
