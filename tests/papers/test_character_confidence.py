from itertools import pairwise, product

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional as F

from postnet import papers
from postnet.papers.character_confidence import (
    ScoreHistograms,
    crop_characters,
    direction_features,
    equalize_density,
    load_character_recognizer,
)
from postnet.pipeline.recognizers import read_characters
from postnet.recognition.segmenter import best_segments, propose_segments
from postnet.recognition.subspace import SubspaceHeads


def test_an_edge_points_its_way_in_its_own_cells():
    character = torch.zeros(1, 1, 30, 30)
    character[..., 2:4] = 1
    middle_row = direction_features(character).view(5, 5, 10)[2]
    assert middle_row[0].nonzero()[:, 0].tolist() == [0, 5]  # into the stroke from the left, and out of it
    assert not middle_row[2:].any()


@given(st.integers(0, 8), st.integers(0, 30), st.sampled_from([1, 2]))
def test_linear_normalisation_forgets_place_and_size(top, left, scale):
    def framed(top, left, scale):
        mask = torch.zeros(1, 1, 40, 90, dtype=torch.bool)
        shape = torch.ones(16, 20).triu().bool().repeat_interleave(scale, 0).repeat_interleave(scale, 1)
        mask[0, 0, top : top + 16 * scale, left : left + 20 * scale] = shape
        mask[..., left + 20 * scale :] = True  # the next character stays out
        return crop_characters(mask, torch.tensor([0]), torch.tensor([[left, left + 20 * scale]]))

    assert (framed(top, left, scale) - framed(3, 5, 1))[..., 1:-1, :].abs().mean() < 0.01


def test_nonlinear_normalisation_spreads_crowded_strokes_and_leaves_even_ones():
    crowded = torch.zeros(1, 1, 30, 30)
    crowded[..., [2, 3, 6, 7, 10, 11]] = 1
    assert equalize_density(crowded)[0, 0, 15].nonzero().max() >= 18
    torch.testing.assert_close(equalize_density(torch.ones(1, 1, 30, 30)), torch.ones(1, 1, 30, 30))
    assert direction_features(equalize_density(torch.zeros(1, 1, 30, 30))).isfinite().all()


def test_histograms_are_true_over_all_made_monotone_and_may_lean_on_the_pool():
    classes = torch.tensor([0, 0, 0, 0, 0, 1])
    scores, correct = torch.tensor([0.305] * 4 + [0.705, 0.905]), torch.tensor([1, 1, 1, 0, 0, 1]).bool()
    histograms, asked = ScoreHistograms(3), torch.tensor([0.1, 0.301, 0.5, 0.7, 0.95])
    histograms.fit(classes, scores, correct)
    assert histograms(torch.tensor(0), asked).tolist() == [0, 0.75, 0.75, 0.75, 0.75]
    assert not histograms(torch.tensor(2), asked).any()
    histograms.fit(classes, scores, correct, prior_samples=5)
    assert histograms(torch.tensor(2), asked).tolist() == [0, 0.75, 0.75, 0.75, 1]


def test_errors_under_all_classes_equal_those_under_each():
    hidden, heads = torch.randn(90, 8), SubspaceHeads(3, 8, 2)
    heads.fit(hidden, torch.arange(90) % 3)
    torch.testing.assert_close(heads.errors_of_all(hidden), heads(hidden, torch.arange(3).expand(90, 3)))


@given(st.lists(st.lists(st.integers(3, 22), max_size=7), min_size=1, max_size=3), st.integers(0, 99))
def test_the_best_run_of_segments_equals_a_full_search(lines, seed):
    masks = torch.zeros(len(lines), 1, 40, 200, dtype=torch.bool)
    for mask, widths in zip(masks, lines, strict=True):
        for place, width in enumerate(widths):
            start = sum(widths[:place]) + 2 * place
            mask[:, 5:35, start : start + width] = True
    segments = propose_segments(masks)
    scores = -torch.rand(len(segments.line), generator=torch.manual_seed(seed))
    chosen = best_segments(segments, scores, len(lines))
    for line, widths in enumerate(lines):
        own = segments.line == line
        table = dict(zip(map(tuple, segments.strips[own].tolist()), scores[own].tolist(), strict=True))
        totals = []
        for cuts in product([False, True], repeat=max(0, len(widths) - 1)):
            edges = sorted({0, *(place for place, cut in enumerate(cuts, 1) if cut), len(widths)})
            totals.append(sum(table.get(pair, -99) for pair in pairwise(edges)))
        assert float(scores[own & chosen].sum()) == pytest.approx(max(totals), abs=1e-5)


def test_characters_that_touch_are_offered_a_cut_at_their_neck():
    masks = torch.zeros(1, 1, 40, 90, dtype=torch.bool)
    masks[..., 5:35, 5:35] = masks[..., 5:35, 38:68] = masks[..., 20:22, 35:38] = True
    assert propose_segments(masks).spans.tolist() == [[5, 35], [35, 68]]


def test_the_bundled_weights_read_a_line_alone_as_in_a_batch(new_page):
    recognizer, page = load_character_recognizer(), new_page(420, 40)
    page.line("유성구가정로218", 8, 3, size=33)
    mask = page.grey()[None] < 135
    alone, batched = (
        read_characters(recognizer, mask),
        read_characters(recognizer, F.pad(torch.cat([mask.flip(3), mask]), (0, 24))),
    )
    assert "".join(recognizer.alphabet[index - 1] for index in alone.classes[:, 0]) == "유성구가정로218"
    assert torch.equal(alone.classes, batched.classes[batched.line == 1])


def test_a_character_is_normalised_by_its_own_ink_wherever_it_stands_in_its_cell():
    cells = torch.zeros(2, 1, 40, 60, dtype=torch.bool)
    cells[0, 0, :28, :28] = cells[1, 0, 9:37, 30:58] = torch.ones(28, 28).triu().bool()
    first, second = papers.normalize_characters(cells)
    assert torch.equal(first, second)
    assert torch.equal(first[0, 1:-1, 1:-1], torch.ones(28, 28).triu())


def test_the_mlp_learns_what_no_line_divides():
    features = torch.randn(600, 2)
    labels = (features.prod(1) > 0).long()
    with torch.no_grad():
        mlp = papers.Mlp(2, 16, 2).fit(features[:400], labels[:400], epochs=40, lr=0.1)
        assert (mlp(features[400:])[0].argmax(1) == labels[400:]).float().mean() > 0.9


def test_subspaces_of_more_axes_than_the_vectors_have_reconstruct_them():
    hidden = torch.randn(30, 3)
    errors = (
        papers.SubspaceHeads(2, 3, 5).fit(hidden, torch.zeros(30, dtype=torch.long)).errors_of_all(hidden)
    )
    torch.testing.assert_close(errors, torch.tensor([[0.0, 1.0]] * 30), atol=1e-4, rtol=0)
