"""Every character that an address can hold."""

import random
from pathlib import Path

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from safetensors.torch import load_file

from postnet.io.files import ASSETS
from postnet.pipeline.model import alphabet_of, load_line_reader, load_networks
from postnet.recognition.alphabet import ENCLOSED, build_alphabet, composed_syllables
from postnet.recognition.composer import Composer
from postnet.recognition.frozen import FrozenRecognizer
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_recognizer, save_recognizer
from postnet.synthesis.text.latin import in_english

FORMAT_2 = Path(__file__).parents[1] / "data" / "model-format-2"
LISTED = " 01가각나힣"


def read(reader, new_page, text):
    page = new_page(40 * len(text) + 40, 70)
    page.line(text, 20, 20)
    return " ".join(line.text for line in reader.read(page.grey(), layout="block").lines)


@pytest.mark.parametrize(
    "text",
    [
        "더샾 101동",
        "펲시상사 귀중",
        "서울 중구",
        "SK V1 Tower",
        "㈜가나상사 R&D센터",
        "현대Ⓐ 3동 #201",
        "[본관] 2/3층 (가나, 다라)",
        "3층 (가나·다라)",
        "교육·연구동 201호",
        "홍*동 010-0123-4567",
        "218, Gajeong-ro, Yuseong-gu",
    ],
)
def test_print_is_read_exactly(reader, new_page, text):
    assert read(reader, new_page, text) == text


def test_a_road_with_a_dot(reader, new_page):
    page = new_page(520, 70)
    page.line("서울 강북구 4.19로 135", 20, 20)
    record = reader.read(page.grey(), layout="block")
    assert (record.lines[0].text, record.postcode) == ("서울 강북구 4.19로 135", "01018")


@pytest.mark.slow
def test_the_bundled_model_and_font_have_every_syllable_and_read_rare_ones(reader, new_page, fonts):
    rare = composed_syllables(build_alphabet())
    assert set(rare + ENCLOSED) <= set(alphabet_of(*load_networks(None)))
    assert all(fonts.fallback.glyph(character) for character in rare[::40] + ENCLOSED)
    words = ["".join(random.Random(seed).sample(rare, 5)) for seed in range(12)]
    assert sum(one in read(reader, new_page, word) for word in words for one in word) >= 54


@given(st.integers(0, 999))
def test_the_composer_finds_the_best_syllable_without_scoring_them_all(seed):
    torch.manual_seed(seed)
    composer, hidden = Composer(6, LISTED), 30 * torch.randn(5, 6)
    every = torch.arange(len(composed_syllables(LISTED))) + composer.first_class
    best, place = composer.logits(hidden, every).max(1)
    classes, logits = composer.likeliest(composer(hidden))
    assert classes.gather(1, logits.argmax(1, keepdim=True))[:, 0].tolist() == every[place].tolist()
    torch.testing.assert_close(logits.amax(1), best)
    assert (composer.ceiling(composer(hidden)) >= best - 1e-4).all()
    assert sum(weight.numel() for weight in composer.parameters()) == 68 * 7


@given(st.integers(0, 999))
def test_a_composed_syllable_gets_the_probability_that_a_whole_softmax_gives_it(seed):
    torch.manual_seed(seed)
    recognizer = Recognizer(LISTED, Architecture(2, 8, 0, 8, 1, composes=True)).requires_grad_(False)
    network, hidden = recognizer.network, torch.randn(1, 1, 8)
    network.composer.weight.normal_(0, 30)
    best = network.composer.likeliest(network.composer(hidden[0]))[1].max()
    network.mlp.bias.copy_(best + torch.randn(len(LISTED) + 1))
    whole = network.logits_of(hidden, torch.arange(len(recognizer.alphabet) + 1))[0, 0].softmax(0)
    logits = network.logits_of(hidden, torch.arange(len(LISTED) + 1))
    _, raw = recognizer.propose(logits, hidden, torch.tensor([4]))
    torch.testing.assert_close(raw.probabilities[0], whole[raw.classes[0]], atol=0.03, rtol=0)
    assert whole.argmax() in raw.classes[0]


def test_a_frame_in_which_only_a_composed_syllable_is_possible_is_decoded():
    torch.manual_seed(0)
    recognizer = Recognizer(LISTED, Architecture(2, 8, 0, 8, 1, composes=True)).eval().requires_grad_(False)
    recognizer.network.mlp.bias.fill_(-40)[0] = 0
    recognizer.network.composer.bias.fill_(-20)[[9, 19 + 2, 19 + 21 + 26]] = 10  # ㅅ, ㅑ and ㅍ
    read = FrozenRecognizer(recognizer, torch.float32)([torch.rand(1, 32, 64)])
    assert recognizer.alphabet.index("샾") + 1 in read.classes[0]


def test_a_format_2_model_still_gives_the_outputs_it_was_stored_with():
    stored = load_file(FORMAT_2 / "outputs.safetensors")
    candidates = load_recognizer(FORMAT_2)(stored["lines"], stored["widths"])
    assert torch.equal(candidates.classes, stored["classes"])
    torch.testing.assert_close(candidates.confidences, stored["confidences"], atol=1e-4, rtol=0)


def test_a_second_network_that_composes_goes_with_a_first_that_does_not(tmp_path):
    old = Recognizer(build_alphabet("똠"), Architecture(4, 16, 1, 16, 1))
    save_recognizer(old, tmp_path / "recognizer.safetensors", {})
    (tmp_path / "second.safetensors").write_bytes((ASSETS / "second.safetensors").read_bytes())
    alphabet = load_line_reader(tmp_path, torch.float32, torch.device("cpu"))[1]
    assert alphabet.startswith(old.alphabet) and "샾" in alphabet


def test_romanised_training_text():
    words = in_english(["대전", "유성구", "가정로", "45번길", "218"])
    assert words == ["218", "Gajeong-ro 45beon-gil", "Yuseong-gu", "Daejeon"]
