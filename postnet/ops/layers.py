"""The convolutional layer that the line detector and the recogniser are built from."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class ConvLayer(nn.Module):
    """Convolution, batch norm and ReLU. The kernels are one matrix, which is what Muon optimises."""

    def __init__(
        self,
        inputs: int,
        outputs: int,
        kernel: tuple[int, int],
        stride: tuple[int, int] = (1, 1),
        padding: tuple[int, int] = (1, 1),
    ) -> None:
        super().__init__()
        self.shape, self.stride, self.padding = [outputs, *kernel, inputs], stride, padding
        fan_in = kernel[0] * kernel[1] * inputs
        self.kernels = nn.Parameter(torch.randn(outputs, fan_in) / fan_in**0.5)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, maps: Tensor) -> Tensor:
        channels_last = self.kernels.view(self.shape).permute(0, 3, 1, 2)
        return self.norm(F.conv2d(maps, channels_last, None, self.stride, self.padding)).relu_()
