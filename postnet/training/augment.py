"""Turns clean ink into scans, a batch at a time, on the training device."""

import math

import torch
from kornia.filters import gaussian_blur2d
from kornia.geometry import create_meshgrid
from torch import Tensor
from torch.nn import functional as F

from postnet.recognition.encoder import LINE_HEIGHT

CLEAN_SHARE = 0.4  # of lines, which are left sharp: in a blur, the form of a letter cannot be learned
COARSEST_PRINT, COARSEST_HAND, FINEST = 11, 19, 44  # px a line; nobody writes as small as a printer
SMALL_SHARE, SMALL_HEIGHTS = 0.6, (9.5, 20)  # of the other printed lines; px a line, for text of 7 to 16
JPEG_BLOCK = 8  # px
SCAN_GROUP = 4  # lines that share a scan resolution, so that they resize together


def as_scanned(ink: Tensor, handwritten: Tensor) -> Tensor:
    """Degrade clean ink at random, as paper, a printer or a pen, and a camera would.

    Args:
        ink: `(N, 1, 48, W)` uint8 coverage. Neighbours share a resolution, so hands should be together.
        handwritten: `(N,)` bool.

    Returns:
        `(N, 1, 32, 2W / 3)` float lines, with ink darker than paper and on no fixed scale.
    """
    size = [LINE_HEIGHT, ink.shape[-1] * LINE_HEIGHT // ink.shape[-2]]
    by_hand = handwritten.view(-1, 1, 1, 1)
    coverage = _reweigh(_warp(ink / 255, by_hand))
    coverage = torch.where(by_hand, _with_marker(coverage), _from_cheap_printer(coverage))
    groups = (part.split(SCAN_GROUP) for part in (coverage, _on_paper(coverage), handwritten.cpu()))
    return torch.cat([_captured(own, worn, hands, size) for own, worn, hands in zip(*groups, strict=True)])


def _captured(coverage: Tensor, worn: Tensor, handwritten: Tensor, size: list[int]) -> Tensor:
    """Capture one group of lines: sharp, scanned, or as small print in a phone's photo."""
    by_hand = bool(handwritten.float().mean() > 0.5)
    if _chance() < CLEAN_SHARE * (1 if by_hand else 0.7):
        return _photograph(torch.lerp(-coverage, worn, 0.2), size)
    if not by_hand and _chance() < SMALL_SHARE:
        return _from_afar(torch.lerp(-coverage, worn, _chance() ** 2), size)
    return _scan(worn, size, COARSEST_HAND if by_hand else COARSEST_PRINT)


def _chance() -> float:
    return float(torch.rand((), device="cpu"))


def _uniform(like: Tensor, low: float, high: float) -> Tensor:
    return torch.empty(len(like), 1, 1, 1, device=like.device).uniform_(low, high)


def _sometimes(like: Tensor, chance: float) -> Tensor:
    return _uniform(like, 0, 1) < chance


def _smooth_noise(like: Tensor, channels: int, cell: int) -> Tensor:
    count, _, height, width = like.shape
    coarse = torch.randn(count, channels, height // cell + 2, width // cell + 2, device=like.device)
    return F.interpolate(coarse, (height, width), mode="bilinear", align_corners=True)


def _warp(ink: Tensor, handwritten: Tensor) -> Tensor:
    """Add slant, a residual tilt, and an elastic bend that moves jamo within their syllable."""
    height, width = ink.shape[-2:]
    grid = create_meshgrid(height, width, device=ink.device).permute(0, 3, 1, 2)
    slant = _uniform(ink, -0.15, 0.3) * (handwritten | _sometimes(ink, 0.08))
    tilt = _uniform(ink, -2.5, 2.5) * _uniform(ink, 0, 1)
    bend = _uniform(ink, 0, 1) * torch.where(handwritten, 2.0, 0.9)
    pixels = _smooth_noise(ink, 2, 13) * bend
    pixels[:, :1] += slant * grid[:, 1:] * height / 2
    pixels[:, 1:] += tilt * grid[:, :1]
    grid = grid + pixels * ink.new_tensor([2 / width, 2 / height]).view(1, 2, 1, 1)
    return F.grid_sample(ink, grid.permute(0, 2, 3, 1), align_corners=True)


def _reweigh(ink: Tensor) -> Tensor:
    """Make strokes bolder or lighter, by blurring them and bending the grey curve."""
    sigma = _uniform(ink, 0.2, 0.95).view(-1, 1).expand(-1, 2)
    soft = gaussian_blur2d(ink, 5, sigma, border_type="constant")
    soft = soft / soft.amax((2, 3), keepdim=True).clamp_min(0.3)
    bold = (soft * _uniform(ink, 1, 2.2)).clamp_max(1)
    light = soft * torch.lerp(soft, torch.ones_like(soft), _uniform(ink, 0.25, 1))
    return torch.where(_sometimes(ink, 0.45), bold, light)


def _with_marker(ink: Tensor) -> Tensor:
    wider = torch.maximum(ink, ink.roll(1, 3))
    return torch.where(_sometimes(ink, 0.07), torch.maximum(wider, wider.roll(1, 2)), ink)


def _from_cheap_printer(ink: Tensor) -> Tensor:
    """Give some lines a thermal head's coarse dots and dead columns, or a matrix printer's dots."""
    count, _, height, width = ink.shape
    dot = 1.3 + 1.2 * _chance()
    coarse = F.interpolate(ink, scale_factor=1 / dot, mode="bilinear", antialias=True)
    burnt = coarse + 0.08 * torch.randn_like(coarse) > _uniform(ink, 0.25, 0.5) * ink.amax(
        (2, 3), keepdim=True
    )
    alive = torch.rand(count, 1, 1, burnt.shape[3], device=ink.device) > _uniform(ink, -0.03, 0.05)
    thermal = F.interpolate((burnt & alive).float(), (height, width), mode="bilinear")
    pitch = _uniform(ink, 2.2, 3.6) / math.pi
    x, y = torch.arange(width, device=ink.device), torch.arange(height, device=ink.device)[:, None]
    dotted = thermal * (2 * ((x / pitch).sin() * (y / pitch).sin()).abs()).clamp_max(1)
    return torch.where(_sometimes(ink, 0.2), torch.where(_sometimes(ink, 0.25), dotted, thermal), ink)


def _on_paper(coverage: Tensor) -> Tensor:
    """Give grey levels in which ink is about 1 below the paper: the encoder standardises them anyway."""
    height, width = coverage.shape[-2:]
    fading = _smooth_noise(coverage, 1, 5) * _uniform(coverage, 0, 0.3) * _sometimes(coverage, 0.3)
    pencil_grain = torch.rand_like(coverage) * _uniform(coverage, 0, 0.8) * _sometimes(coverage, 0.15)
    # Disturbances scale with the ink, or thin pens would drown in them.
    strength = coverage.std((2, 3), keepdim=True).clamp_min(0.03)
    shading = _smooth_noise(coverage, 1, 90) * _uniform(coverage, 0, 0.5) * strength

    x = torch.arange(width, device=coverage.device)
    y = torch.arange(height, device=coverage.device)[:, None]
    angle, frequency = _uniform(coverage, 0, math.pi), _uniform(coverage, 0.3, 1.6)
    waves = torch.sin(frequency * (x * angle.cos() + y * angle.sin()))
    security_tint = waves.clamp_min(0) * _uniform(coverage, 0, 1.5) * strength * _sometimes(coverage, 0.15)
    shadow_edge = (x + _uniform(coverage, -2, 2) * y - _uniform(coverage, 0, width)) / _uniform(
        coverage, 1, 20
    )
    shadow = shadow_edge.sigmoid() * _uniform(coverage, -2, 2) * strength * _sometimes(coverage, 0.08)
    show_through = coverage.roll(1, 0).flip(3) * _uniform(coverage, 0, 0.2) * _sometimes(coverage, 0.1)
    ink = coverage * (1 - fading.abs()) * (1 - pencil_grain)
    return shading + shadow - torch.maximum(ink, torch.maximum(security_tint, show_through))


def _photograph(grey: Tensor, size: list[int]) -> Tensor:
    sampled = F.interpolate(grey, size, mode="bilinear")
    return sampled + torch.randn_like(sampled) * _uniform(grey, 0, 0.08) * sampled.std((2, 3), keepdim=True)


def _scan(grey: Tensor, size: list[int], coarsest: int) -> Tensor:
    """Sample at some resolution, add sensor noise, and resize as the line cutter does."""
    height = int(coarsest + (FINEST - coarsest) * _chance() ** 0.8)
    sampled = F.interpolate(grey, (height, size[1] * height // size[0]), mode="bilinear", antialias=True)
    noise = 0.45 * _uniform(grey, 0, 1).square() * sampled.std((2, 3), keepdim=True)
    sampled = sampled + torch.randn_like(sampled) * noise
    if height > 28:  # bilevel scans are only legible when they are fine enough
        paper = sampled > torch.lerp(
            sampled.mean((2, 3), keepdim=True), sampled.amin((2, 3), keepdim=True), 0.25
        )
        sampled = torch.where(_sometimes(grey, 0.08), paper.float(), sampled)
    return F.interpolate(sampled, size, mode="bilinear")


def _from_afar(grey: Tensor, size: list[int]) -> Tensor:
    """Shrink lines to few pixels, which the lens softens, the phone sharpens, and JPEG rounds off."""
    height = round(SMALL_HEIGHTS[0] + (SMALL_HEIGHTS[1] - SMALL_HEIGHTS[0]) * _chance())
    small = F.interpolate(grey, (height, size[1] * height // size[0]), mode="bilinear", antialias=True)
    softness = _uniform(grey, 0.2, 0.1 + height / 28).view(-1, 1).expand(-1, 2)
    small = gaussian_blur2d(small, 5, softness, border_type="replicate")
    contrast = small.std((2, 3), keepdim=True)
    small = small + torch.randn_like(small) * 0.18 * _uniform(grey, 0, 1).square() * contrast
    halo = small - gaussian_blur2d(small, 5, (1.1, 1.1), border_type="replicate")
    small = small + halo * _uniform(grey, -0.7, 2.2).clamp_min(0)
    return F.interpolate(_compressed(small, _uniform(grey, 0.05, 0.5) * contrast), size, mode="bilinear")


def _compressed(grey: Tensor, step: Tensor) -> Tensor:
    """Round cosine terms as JPEG does: the lowest to about `(N, 1, 1, 1)` steps, and the rest coarser."""
    height, width = grey.shape[-2:]
    top = int(JPEG_BLOCK * _chance())
    padded = F.pad(grey, [0, -width % JPEG_BLOCK, top, -(height + top) % JPEG_BLOCK], mode="replicate")
    blocks = padded[:, 0].unfold(1, JPEG_BLOCK, JPEG_BLOCK).unfold(2, JPEG_BLOCK, JPEG_BLOCK)
    order = torch.arange(JPEG_BLOCK, device=grey.device)
    basis = F.normalize(torch.cos(math.pi / JPEG_BLOCK * order[:, None] * (order + 0.5)), dim=1)
    steps = step[..., None] * (0.4 + (order[:, None] + order) / 7)
    blocks = basis.T @ ((basis @ blocks @ basis.T / steps).round() * steps) @ basis
    return blocks.transpose(2, 3).reshape(padded.shape)[..., top : top + height, :width]
