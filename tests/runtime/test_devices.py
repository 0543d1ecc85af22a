"""The code for a GPU, run on the processor; and on a GPU, where there is one."""

import io
import math
import pickle
from dataclasses import replace
from threading import get_ident

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from PIL import Image
from pretended_device import ELSEWHERE, PretendedDevice
from torch.utils._pytree import tree_leaves

from postnet import PostnetError, Reader, papers
from postnet.mailroom.matching.first_pass import read_into
from postnet.mailroom.store.pieces import Store
from postnet.pipeline import composition, rounds
from postnet.pipeline.methods import Methods
from postnet.synthesis.mail.maker import MailMaker
from postnet.training.stages import train

DEVICES = [
    pytest.param(name, marks=pytest.mark.skipif(not present, reason=f"no {name} device"))
    for name, present in (("cuda", torch.cuda.is_available()), ("mps", torch.backends.mps.is_available()))
]


@pytest.fixture(scope="module")
def pretended(reader):
    with PretendedDevice() as device:
        stages = composition.compose(reader._pipeline.recipe, ELSEWHERE)
    return device, replace(reader._pipeline, stages=stages, device=ELSEWHERE)


@pytest.fixture(scope="module")
def varied(fonts, tmp_path_factory):
    """Distinct envelopes in colour, of several sizes; every fourth is turned, and needs the second round."""
    folder, maker = tmp_path_factory.mktemp("varied"), MailMaker(fonts, 0.0, plain=True)
    for index in range(4):
        grey = np.array(Image.open(io.BytesIO(maker.make(5, index).jpeg)))
        picture = Image.fromarray((grey[..., None] * [1, 0.95, 0.8]).astype(np.uint8))
        picture.rotate(90 * (index % 4 == 1), expand=True).save(folder / f"{index:02}.jpg", quality=90)
    return sorted(folder.iterdir())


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


def test_a_device_gives_the_processors_records_and_is_touched_by_one_thread(pretended, varied, monkeypatch):
    device, pipeline = pretended
    monkeypatch.setattr(composition, "fast_dtype", lambda _: torch.float32)
    expected = list(Reader(device="cpu").read_many(varied[:4]))
    with device:
        assert_same(pipeline.records_of(varied[:4], "envelope", 2), expected)
        assert next(pipeline.records_of(varied[:1], "block", 2)).lines
    assert device.threads == {get_ident()}


@pytest.mark.parametrize("preset", ["paper", Methods(binarizer="sauvola", words="default")])
def test_the_papers_stages_run_on_the_device_that_is_asked_for(examples, monkeypatch, preset):
    monkeypatch.setattr(composition, "fast_dtype", lambda _: torch.float32)
    expected = Reader(preset=preset, device="cpu").read(examples / "002.jpg")
    monkeypatch.setattr(rounds, "device_named", torch.device)
    with PretendedDevice() as device:
        assert_same([Reader(preset=preset, device="mps").read(examples / "002.jpg")], [expected])
    assert expected.lines
    assert device.waits["cpu"] > 0


def test_each_public_method_of_the_papers_stays_on_its_inputs_device(new_page):
    page = new_page(600, 300)
    page.lines(["대전 유성구 (가정로) 21-8", "가나상사 귀중"], 260, 180, 24)
    features, labels = torch.randn(40, 8), torch.arange(40) % 2

    def results(place):
        torch.manual_seed(0)
        images, own, truth = (one.to(place) for one in (page.grey()[None], features, labels))
        masks, both = papers.otsu(images), torch.stack([truth, 1 - truth], 1)
        lines, mlp = papers.segment_lines(masks), papers.Mlp(8, 4, 2).to(place)
        outputs, hidden = mlp(own)
        heads = papers.SubspaceHeads(2, 4, 1).to(place).fit(hidden, truth)
        histograms = papers.ScoreHistograms(2).to(place).fit(both, outputs, both == truth[:, None])
        return tree_leaves(
            [
                *(method(images) for method in (papers.niblack, papers.sauvola, papers.locate_block)),
                papers.label_components(masks),
                papers.segment_words(masks),
                papers.direction_features(papers.normalize_characters(masks, nonlinear=True)),
                histograms(both, papers.closeness(heads(hidden, both))),
                papers.box_similarities(lines.boxes, [lines.boxes, lines.boxes[:1]]),
            ]
        )

    expected = results(torch.device("cpu"))
    with PretendedDevice() as device:
        found = results(ELSEWHERE)
    assert all(one in device.there for one in found)
    torch.testing.assert_close(found, expected)


def test_a_rounds_host_half_can_work_in_another_process(pretended, letter):
    device, pipeline = pretended
    image = torch.from_numpy(np.array(letter))[None]
    for round_ in pipeline.stages.rounds:
        with device, torch.inference_mode():
            seen = round_.look([image.to(ELSEWHERE)], "envelope", pipeline.watch)
        assert not any(one in device.there for one in tree_leaves(seen) if isinstance(one, torch.Tensor))
        handed = pickle.dumps(seen)
        assert len(handed) < image.numel() / 10
        (sighting,) = round_.transcribe(pickle.loads(handed))
        assert "34129" in [line.text for line in sighting.text.lines]


def test_the_host_waits_no_more_often_for_a_larger_batch(pretended, varied, tmp_path):
    device, pipeline = pretended

    def waits(files):
        device.waits.clear()
        with device, Store(tmp_path / f"{len(files)}.db", create=True) as store:
            assert len(list(read_into(store, pipeline, files, "envelope", len(files)))) == len(files)
        return device.waits.total()

    # For both rounds together. Most are the lengths of lists of components, and the rounds of joining them.
    few, many = waits(varied[:2]), waits(varied[:2] * 4)
    assert 0 < few < 300
    assert many < few + 6  # less than one for each further piece


def test_only_images_go_to_the_device_and_only_lines_and_candidates_come_back(pretended, varied):
    device, pipeline = pretended
    device.sent.clear()
    device.fetched.clear()
    with device:
        list(pipeline.records_of(varied[:2], "envelope", 2))
    pixels = device.sent.pop("_run")
    assert pixels == sum(math.prod(Image.open(path).size) for path in varied[:2])
    plans = {"rescale", "labelled", "cluster_lines", "detections_of", "cut_lines", "_read_strip"}
    assert device.sent.keys() == plans
    lines = {"look_at_blocks", "lines_on_host", "by_piece", "detections_of", "_fitted"}
    assert device.fetched.keys() == lines | {"_decoded"}
    assert device.sent.total() < pixels / 20 and device.fetched.total() < pixels / 100


def test_the_pretended_device_sees_a_wait_and_a_stray_tensor():
    with PretendedDevice() as device:
        there = torch.arange(3, device=ELSEWHERE)
        assert (there[there > 0].tolist(), device.waits.total()) == ([1, 2], 2)
        with pytest.raises(AssertionError, match="mixes devices"):
            there + torch.arange(3)


@pytest.mark.parametrize("dtype", [torch.int8, torch.bfloat16])
def test_reduced_precision_agrees_with_float32(examples, monkeypatch, dtype):
    def records(dtype):
        monkeypatch.setattr(composition, "fast_dtype", lambda _: dtype)
        return list(Reader(device="cpu").read_many(examples))

    if dtype == torch.int8 and composition.fast_dtype(torch.device("cpu")) != dtype:
        pytest.skip("this processor has no int8 kernels")
    for one, other in zip(records(dtype), records(torch.float32), strict=True):
        assert (one.postcode, one.address.road, one.address.number) == (
            other.postcode,
            other.address.road,
            other.address.number,
        )
        assert one.confidence == pytest.approx(other.confidence, abs=0.01)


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
