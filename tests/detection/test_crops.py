import pytest
import torch

from postnet.detection.crops import single_lines
from postnet.ops.sampling import cut_lines


def cut(*crops):
    return cut_lines(*single_lines(list(crops)), 32)


def test_a_line_is_cut_alike_whatever_its_margins_and_its_ground(new_page):
    page = new_page(400, 90)
    x0, y0, x1, y1 = page.line("가정로 218", 70, 40)
    loose = page.grey(noise=0)
    expected, *others = cut(loose, loose[:, y0:y1, x0:x1], 255 - loose, 255 - loose[:, y0:y1, x0:x1])
    rows = (expected[0] < 0.5).any(1).nonzero()
    assert (int(rows[0]), int(rows[-1])) == pytest.approx((3, 28), abs=1)
    for line in others:
        torch.testing.assert_close(line, expected, atol=0.01, rtol=0)


@pytest.mark.parametrize("size", [(1, 1), (1, 300), (300, 1), (40, 100)])
def test_a_blank_crop_gives_a_blank_line(size):
    (line,) = cut(torch.full((1, *size), 200, dtype=torch.uint8))
    assert line.shape[1] == 32
    assert (line * 255).round().unique().tolist() == [200]
