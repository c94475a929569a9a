"""A gradient from trials at perturbed weights, as in evolution strategies (Salimans et al., 2017).

It needs forward passes only, which a compiled network makes some hundred times faster than a pass
with autograd. It also sees what autograd cannot: which head wins, and which links are given up.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

_LARGEST_CHANGE = 0.1  # Of a draw's value. A jump to another optimum says little of the slope.
_TYPICAL_CHANGE = 0.004  # A batch that responds more than this is scaled down.


def perturbed_loss(
    trial: Callable[[], Tensor], parameters: Sequence[Tensor], pairs: int, size: float
) -> Tensor:
    """Minus the mean of `trial`'s values [B], with a gradient estimated from pairs of trials.

    Each pair adds and subtracts the same Gaussian noise, of deviation `size`, to every weight.
    Draws count by the relative change of their value, so that every SNR counts alike.
    """
    weights = torch.cat([parameter.flatten() for parameter in parameters])
    centre, sizes = weights.detach(), [parameter.numel() for parameter in parameters]
    noise = torch.randn(pairs, len(centre), dtype=centre.dtype, device=centre.device)

    def assign(vector: Tensor) -> None:
        for parameter, part in zip(parameters, vector.split(sizes), strict=True):
            parameter.copy_(part.view_as(parameter))

    with torch.no_grad():
        results = []
        try:
            for vector in centre + size * torch.cat([noise, -noise]):
                assign(vector)
                results.append(trial())
        finally:
            assign(centre)
        values = torch.stack(results).to(centre)
        ups, downs = (values / (values.abs().mean(0) + 1e-30)).chunk(2)
        changes = (ups - downs).clamp(-_LARGEST_CHANGE, _LARGEST_CHANGE).mean(-1)
        ascent = changes @ noise / (pairs * (changes.square().mean().sqrt() + _TYPICAL_CHANGE))
    return -(values.mean() + ascent @ (weights - centre))
