import lightning as L
import pytest
import torch
from lightning.pytorch.plugins import MixedPrecision
from torch import nn
from torch.utils.data import DataLoader

from postnet.training.optimization import MuonModule, Optimization


class Steep(MuonModule):
    """Its gradient is far past the limit of 2. It notes the rate and the gradient that each step took."""

    def __init__(self):
        super().__init__(Optimization(0.1, 0.1, 0.0, 1, 1.0, 2.0, 0))
        self.layer, self.rates, self.norms = nn.Linear(4, 4), [], []

    def inner_matrices(self):
        return [self.layer.weight]

    def training_step(self, batch):
        return self.reported(3 * (self.layer.weight.sum() + self.layer.bias.sum()))

    def on_before_optimizer_step(self, optimizer):
        self.rates.append(optimizer.param_groups[1]["lr"])

    def on_train_batch_end(self, *_):
        self.norms.append(float(nn.utils.get_total_norm([one.grad for one in self.parameters()])))


def fitted(**settings):
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    module = Steep()
    L.Trainer(accelerator="cpu", max_epochs=9, **quiet, **settings).fit(module, DataLoader(range(8)))
    return module


@pytest.mark.parametrize("batches", [1, 2])
def test_max_steps_counts_steps_of_the_schedule(batches):
    module = fitted(max_steps=4, accumulate_grad_batches=batches)
    assert module.rates == pytest.approx([0.1, 0.075, 0.05, 0.025])
    assert len(module.norms) == 4 * batches


def test_scaled_gradients_are_unscaled_before_they_are_clipped():
    scaling = MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu"))
    assert fitted(max_steps=2, plugins=scaling).norms == pytest.approx([2.0, 2.0])
