"""Means over channel draws, with their uncertainty."""

import math

import torch
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from torch import Tensor


def mean_interval(values: Tensor | ArrayLike) -> tuple[float, float]:
    """Mean of independent draws, and the half width of its 95% interval: t(B-1) s / sqrt(B).

    Args:
        values: [B], one number for each draw.

    Returns:
        The mean and the half width. One draw says nothing of the spread, so its half width is NaN.
    """
    samples = torch.as_tensor(values, dtype=torch.float64, device="cpu").detach().flatten()
    count = len(samples)
    mean = samples.mean().item()
    if count < 2:
        return mean, math.nan
    return mean, float(stdtrit(count - 1, 0.975)) * samples.std().item() / math.sqrt(count)


def with_interval(mean: float, interval: float, cut_short: int = 0) -> str:
    """A table's cell, with a dagger if a solver reached its iteration limit."""
    numbers = [f"{mean:#.4g}", *([] if math.isnan(interval) else [f"{interval:#.2g}"])]
    return " ± ".join(text.rstrip(".") for text in numbers) + " †" * bool(cut_short)
