"""The same links with fewer antennas, where most directions of an array can do nothing.

A precoder matters only through what it sends to the M elements and to the receivers' antennas, so
a larger array is exactly one of that size. And with no direct path, a fully connected `nr` surface
can turn any modes of the one transmitter to the receivers, so only the strongest are needed. The
same holds for receivers. One more direction is kept, in which power can be thrown away.
"""

import copy
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import torch
from torch import Tensor

from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import AnySystem, map_channels
from risnet.system.configuration import Configuration
from risnet.system.links import Links

Answer = TypeVar("Answer", bound=Configuration)


class FewerAntennas(Generic[AnySystem]):
    """`system`, the smallest that has the given one's best rates, and the way back from it.

    Args:
        rule: Chooses the directions to keep, in place of `exact_basis`.
    """

    def __init__(
        self, system: AnySystem, surfaces: SurfaceSet, rule: Callable[..., Any] | None = None
    ) -> None:
        self.system = system
        self._precoding: Tensor | None = None  # [B, (F,) S, Nt, n]
        self._combining: Tensor | None = None
        sizes = system.sizes
        if not isinstance(system, Links) or sizes.transmit_antennas + sizes.receive_antennas < 5:
            return
        sending, hearing, direct = system.to_surface, system.from_surface.mT, system.direct
        if torch.is_grad_enabled() and any(x.requires_grad for x in (sending, hearing, direct)):
            return  # The derivative of an SVD is not finite at repeated singular values.
        free, rule = _turns_freely(system, surfaces), rule or exact_basis
        if (basis := rule(sending, direct, sizes.streams, free)) is not None:
            sending, direct = sending @ basis, direct @ basis.unsqueeze(-4)
            self._precoding = system.streams.at_transmitters(basis, -3)
        turned = direct.transpose(-4, -3).mT
        if (basis := rule(hearing, turned, sizes.streams, free)) is not None:
            hearing, direct = hearing @ basis, basis.mT.unsqueeze(-3) @ direct
            self._combining = system.streams.at_receivers(basis.conj(), -3)
        if direct is not system.direct:
            arrays = {"to_surface": sending, "from_surface": hearing.mT, "direct": direct}
            self.system = map_channels(system, lambda name, _: arrays[name])

    def lift(self, found: Answer) -> Answer:
        """An answer on `system`, for all the antennas."""
        found = copy.copy(found)
        if self._precoding is not None:
            found.precoders = (self._precoding @ found.precoders.unsqueeze(-1)).squeeze(-1)
        if self._combining is not None:
            found.combiners = (self._combining @ found.combiners.unsqueeze(-1)).squeeze(-1)
        return found


def _turns_freely(links: Links, surfaces: SurfaceSet) -> bool:
    """Whether everything passes through one unitary block, which serves this channel alone."""
    whole = "unitary" in surfaces.traits and surfaces.block_size(links.elements) == links.elements
    plain = not (surfaces.symmetric or links.many or links.structural_scattering)
    return whole and plain and not links.direct.any()


def exact_basis(side: Tensor, direct: Tensor, streams: int, free: bool) -> Tensor | None:
    """The directions [..., T, N, n] to keep, of `side` [..., T, M, N] and `direct`; or None."""
    (terminals, elements, antennas), opposite = side.shape[-3:], direct.shape[-4::2].numel()
    if free and terminals == 1 and elements >= 2 * (count := max(opposite + 1, streams)):
        if antennas <= count:
            return None
        return torch.linalg.svd(side, full_matrices=False).Vh[..., :count, :].mH
    if antennas <= (count := max(elements + opposite + 1, streams)):
        return None
    reached = torch.cat([side, direct.transpose(-4, -3).flatten(-3, -2)], -2).mH
    return torch.linalg.qr(torch.nn.functional.pad(reached, (0, count - reached.shape[-1]))).Q
