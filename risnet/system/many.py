"""From a system with the axis F to systems with fewer channels."""

from collections.abc import Sequence

from torch import Tensor

from risnet.system.base import CHANNELS, AnySystem, map_arrays, map_channels


def separately(system: AnySystem) -> AnySystem:
    """The F channels of each draw as B·F narrowband draws, each with the whole of `power`."""
    if not system.many:
        return system

    def unfold(name: str, tensor: Tensor) -> Tensor:
        samples = system.sizes.samples
        return tensor.flatten(0, 1) if name in CHANNELS else tensor.repeat_interleave(samples, 0)

    result = map_arrays(system, unfold)
    result.frequencies, result.fading = None, False
    return result


def subsample(system: AnySystem, index: slice | Sequence[int]) -> AnySystem:
    """Some of the F channels. The axis stays."""
    chosen = index if isinstance(index, slice) else list(index)
    result = map_channels(system, lambda _, tensor: tensor[:, chosen])
    if system.frequencies is not None:
        result.frequencies = system.frequencies[chosen]
    return result
