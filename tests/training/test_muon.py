import pytest
import torch

from postnet.training.muon import Float32Muon


@pytest.mark.parametrize("shape", [(12, 40), (40, 12)])
def test_it_steps_as_torchs_muon_does(shape):
    start, gradients, moved = torch.randn(shape), torch.randn(3, *shape), []
    for kind in (torch.optim.Muon, Float32Muon):
        weight = start.clone().requires_grad_()
        optimizer = kind([weight], 0.1, 0.05, adjust_lr_fn="match_rms_adamw")
        for gradient in gradients:
            weight.grad = gradient.clone()
            optimizer.step()
        moved.append(weight.detach() - start)
    assert (moved[0] - moved[1]).norm() < 0.05 * moved[0].norm()
