"""The few directions of a large array in which the network looks for beams.

A fully connected surface can turn any S waves toward the receivers. The best precoders V then
solve V = DᴴX + GᴴG V Y for some small X and Y, where G leads to the surface and D is the direct
channel. So they lie close to the span of G's strongest modes, of Dᴴ, and of GᴴG Dᴴ. The same holds
for combiners. Smaller groups can use every direction, and keep the exact basis.
"""

import torch
from torch import Tensor

from risnet.surface.sets.architecture import Architecture
from risnet.system.base import System
from risnet.system.links import Links
from risnet.system.problem.antennas import FewerAntennas, exact_basis
from risnet.system.rates import unconfigured

_MANY = 16  # Antennas. Smaller arrays cost little as they are.


def in_span(system: System, architecture: Architecture) -> FewerAntennas:
    """`system` with the antennas of each large array replaced by the directions that matter."""
    sizes, connected = system.sizes, architecture.block_size(system.elements) == system.elements
    if connected and max(sizes.transmit_antennas, sizes.receive_antennas) > _MANY:
        if isinstance(system, Links) and system.structural_scattering:
            system = system.replace(direct=unconfigured(system), structural_scattering=False)
        return FewerAntennas(system, architecture, _dominant_basis)
    return FewerAntennas(system, architecture)


def _dominant_basis(side: Tensor, direct: Tensor, streams: int, free: bool) -> Tensor | None:
    """[B, T, N, n], from the channels to the surface [B, T, M, N] and those past it."""
    terminals, elements, antennas = side.shape[-3:]
    exact, rows = exact_basis(side, direct, streams, free), direct.transpose(-4, -3).flatten(-3, -2)
    paths = min(rows.shape[-2], 2 * streams) if rows.any() else 0
    count = 2 * streams + 2 * paths
    kept = antennas if exact is None else exact.shape[-1]
    if terminals > 1 or count >= kept or 2 * count > elements:
        return exact
    gram, past = side.mH @ side, _strongest(rows.mH @ rows, paths)
    return torch.linalg.qr(torch.cat([_strongest(gram, 2 * streams), past, gram @ past], -1)).Q


def _strongest(gram: Tensor, count: int) -> Tensor:
    return torch.linalg.eigh(gram).eigenvectors.flip(-1)[..., :count]
