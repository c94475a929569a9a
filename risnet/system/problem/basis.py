"""The basis of each group in which its channels fill only the first few rows."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from risnet.surface.forms.scattering import CompactScattering, Scattering, join_groups, split_groups
from risnet.surface.linalg.householder import Rotation, factorize
from risnet.surface.sets.frames import restore
from risnet.system.arrays import in_double, inverse_root, squared_magnitude
from risnet.system.gains import as_rows

# A direction counts towards the rank if some channel has more than this share of its amplitude in
# it. That is above single precision's rounding, and 110 dB below the channel itself.
_NEGLIGIBLE = 3e-6


class Basis(NamedTuple):
    """Q, as the reflectors [B, G, r, m] and scales [B, G, r] of `factorize`."""

    reflectors: Tensor
    scales: Tensor
    illuminated_rank: int  # The rows that the senders' vectors fill,
    observed_rank: int  # and those that the receivers' do.

    @property
    def rank(self) -> int:
        """The rows that any channel fills."""
        return max(self.illuminated_rank, self.observed_rank)

    @property
    def size(self) -> int:
        """n, the size of a reduced block."""
        return min(self.reflectors.shape[-1], 2 * self.rank)

    def lift(self, blocks: Tensor) -> Scattering:
        """The Φ of reduced blocks [B, G, n, n]."""
        return CompactScattering(blocks, self.reflectors, self.scales)

    def lower(self, scattering: Scattering, symmetric: bool) -> Tensor:
        """Reduced blocks with the gains of a feasible Φ."""
        draws, groups, _, group_size = self.reflectors.shape
        probes = group_size if self.size == group_size else self.rank
        # Probe Φ with the first columns of every group's Q at once: groups do not mix.
        basis = torch.eye(probes, group_size, dtype=scattering.dtype, device=scattering.device)
        rotation = Rotation(self.reflectors.detach(), self.scales.detach())
        basis = rotation.leave(basis.expand(draws, groups, -1, -1)).conj()
        corner = basis @ split_groups(scattering.apply(join_groups(basis)), groups).mT
        return restore(corner if probes == group_size else dilate(corner), symmetric)


def aligned(
    senders: Tensor, receivers: Tensor, group_size: int
) -> tuple[Basis | None, Tensor, Tensor]:
    """The basis, and both sides [B, (F,) ·, M, ·] in it; or None if that would save nothing."""
    if group_size == 1:
        return None, senders, receivers
    sides = [senders] if receivers is senders else [senders, receivers]
    groups, many = senders.shape[-2] // group_size, senders.ndim == 5
    rows = [split_groups(as_rows(x).flatten(1, -2) if many else as_rows(x), groups) for x in sides]
    # The side that comes first fills few rows, and a search need only say where Φ sends those.
    order = -1 if senders.shape[-3] == 1 and rows[-1].shape[-2] < rows[0].shape[-2] else 1
    rows, sides = rows[::order], sides[::order]
    spanning = _spanning(rows) if many else _distinct(rows)
    rank = sum(part.shape[-2] for part in spanning)
    if rank >= group_size:
        if 3 * spanning[0].shape[-2] >= group_size:
            return None, senders, receivers
        spanning, rank = spanning[:1], group_size  # No row is saved, but a search has less to move.

    stack = spanning[0] if len(spanning) == 1 else torch.cat(spanning, -2)
    rotated, reflectors, scales = factorize(stack)
    if spanning is not rows:
        rotated = Rotation(reflectors, scales).enter(torch.cat(rows, -2))[..., :rank]
    basis = Basis(reflectors, scales, *(spanning[0].shape[-2], rank)[::order])
    joined = join_groups(pad(rotated, (0, basis.size - rank)))
    parts = [joined] if len(rows) == 1 else joined.split([part.shape[-2] for part in rows], 1)
    sides = [
        part.unflatten(1, (*side.shape[1:-2], side.shape[-1])).mT
        for part, side in zip(parts, sides, strict=True)
    ]
    return basis, sides[::order][0], sides[::order][-1]


def dilate(corner: Tensor) -> Tensor:
    """The unitary [[C, √(I − CCᴴ)], [√(I − CᴴC), −Cᴴ]], which is symmetric if C is."""
    left, singular, right = torch.linalg.svd(corner)
    lost = (1 - singular.square()).clamp(min=0).sqrt().unsqueeze(-2)
    top = torch.cat([corner, (left * lost) @ left.mH], -1)
    bottom = torch.cat([(right.mH * lost) @ right, -corner.mH], -1)
    return torch.cat([top, bottom], -2)


def _distinct(rows: list[Tensor]) -> list[Tensor]:
    """`rows`, but once only if the receivers begin with the senders, as in a full-duplex system.

    The rest are then eavesdroppers, whose antennas may be padded with zeros.
    """
    count = rows[0].shape[-2]
    if rows[-1].shape[-2] <= count or not rows[-1][..., :count, :].equal(rows[0]):
        return rows
    rest = rows[-1][..., count:, :]
    return [rows[0], rest[..., (rest != 0).any(-1).flatten(0, 1).any(0), :]]


def _spanning(rows: list[Tensor]) -> list[Tensor]:
    """For each side [B, G, C, m], the fewest vectors that span it beside those of the one before.

    F channels have F times the columns, but a band with D taps has only about D times the rank.
    """
    found: list[Tensor] = []
    for side in rows:
        vectors = in_double(side.detach())
        vectors = vectors * inverse_root(squared_magnitude(vectors).sum(-1, keepdim=True))
        for earlier in found:
            vectors = vectors - vectors @ earlier.mH @ earlier
        if vectors.shape[-2] > 2 * vectors.shape[-1]:
            triangle = torch.linalg.qr(vectors, mode="r").R
        else:
            triangle = vectors
        directions = torch.linalg.svd(triangle, full_matrices=False).Vh
        # What is left of the worst channel, if the directions from each one on are dropped.
        left = squared_magnitude(vectors @ directions.mH).flip(-1).cumsum(-1).amax(-2)
        rank = int((left > _NEGLIGIBLE**2).flatten(0, 1).any(0).sum())
        found.append(directions[..., : max(rank, not found), :])
    return [part.to(rows[0]) for part in found]
