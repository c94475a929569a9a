"""Impedance matrices of arrays of simple antennas. Lengths are in wavelengths."""

import math
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from risnet._units import REFERENCE
from risnet.errors import InputError, check_positive
from risnet.system.arrays import as_tensor

_FREE_SPACE = 377.0  # Ohms, rounded as in the published values.
_WAVENUMBER = 2 * math.pi


def isotropic_impedance(positions: Any, efficiency: float = 1.0) -> Tensor:
    """The impedance matrix of isotropic elements, each matched to 50 Ω when it stands alone.

    Z[m, n] = 50 Ω · efficiency · j exp(−jkd) / (kd) at a distance d, and Z[m, m] = 50 Ω
    (Ivrlač and Nossek, "Toward a circuit theory of communication").

    Args:
        positions: [M, 3], in wavelengths. Differentiable.
        efficiency: The share of an element's resistance that radiates. The rest is loss.

    Returns:
        [M, M], in ohms.

    Example:
        >>> impedance = isotropic_impedance([[0, 0, 0], [0.25, 0, 0]])
        >>> print(f"{impedance[0, 1].real:.1f}")
        31.8
    """
    efficiency = check_efficiency(efficiency)
    offsets = _offsets(positions)
    own = torch.eye(len(offsets), dtype=torch.bool, device=offsets.device)
    phase = _WAVENUMBER * (offsets.square().sum(-1) + own).sqrt()
    if (phase == 0).any():
        raise InputError(f"elements {_first(phase == 0)} are at the same position; move one")
    return REFERENCE * torch.where(own, 1, 1j * efficiency * (-1j * phase).exp() / phase)


def dipole_impedance(positions: Any, length: float = 0.5, radius: float = 1e-6) -> Tensor:
    """The impedance matrix of lossless, centre-fed dipoles along z, by the induced EMF method.

    Z[m, n] = −∫ E(z) I(z) dz / I(0)², with E the field of dipole n along dipole m, and the
    current I(z) = sin k(length/2 − |z|) on both (Carter, "Circuit relations in radiating systems").

    Args:
        positions: [M, 3], the centres, in wavelengths.
        length: From tip to tip, in wavelengths, and below 1.
        radius: Of the wire, in wavelengths. It matters only to a dipole's own reactance.

    Returns:
        [M, M], in ohms, with no matching network.

    Example:
        >>> impedance = dipole_impedance([[0, 0, 0], [0.5, 0, 0]])
        >>> print(f"{impedance[0, 0].item():.1f}, {impedance[0, 1].item():.1f}")
        73.1+42.5j, -12.5-29.9j
    """
    length, radius = check_dipole_length("length", length), check_positive("radius", radius)
    offsets = _offsets(positions).detach()
    apart, height = offsets[..., :2].norm(dim=-1), offsets[..., 2].abs()
    if (overlap := (apart < 2 * radius) & (height < length - 1e-12)).fill_diagonal_(False).any():
        raise InputError(
            f"dipoles {_first(overlap)} overlap at a length of {length:g} wavelengths; "
            "shorten them, or move them apart"
        )
    # A regular array has only about M distinct offsets among its M² pairs.
    pairs = torch.complex(apart.clamp(min=radius), height).numpy(force=True)
    distinct, index = np.unique(pairs, return_inverse=True)
    impedance = _mutual(distinct.real, distinct.imag, length / 2)[index].reshape(pairs.shape)
    return torch.from_numpy(impedance).to(offsets.device)


def check_efficiency(efficiency: float) -> float:
    """Return `efficiency` as a float, if it is above 0 and at most 1."""
    if check_positive("efficiency", efficiency) > 1:
        raise InputError(f"efficiency={efficiency!r} must be at most 1; it is a share, not in %")
    return float(efficiency)


def check_dipole_length(name: str, length: float) -> float:
    """Return `length` as a float, if the current has no node at the feed or beside it."""
    if check_positive(name, length) >= 1:
        raise InputError(f"{name}={length!r} must be below 1; it is in wavelengths")
    return float(length)


def _offsets(positions: Any) -> Tensor:
    """From each element to each other, [M, M, 3]."""
    points = as_tensor("positions", positions)
    if points.ndim != 2 or points.shape[1] != 3 or not len(points) or points.is_complex():
        raise InputError(
            f"positions has shape {list(points.shape)}, expected real numbers [M, 3] in wavelengths"
        )
    return points.double().unsqueeze(1) - points.double()


def _first(pairs: Tensor) -> str:
    return "{} and {}".format(*pairs.nonzero()[0].tolist())


def _mutual(apart: NDArray[Any], height: NDArray[Any], arm: float) -> NDArray[Any]:
    """A dipole's field is that of three spherical waves: from its two tips and its centre."""
    angle = _WAVENUMBER * arm
    total = sum(
        strength * _along_arm(apart, side * (height - source), arm)
        for source, strength in ((arm, 1), (-arm, 1), (0, -2 * math.cos(angle)))
        for side in (1, -1)
    )
    return np.asarray(1j * _FREE_SPACE / (4 * math.pi * math.sin(angle) ** 2) * total)


def _along_arm(apart: NDArray[Any], feed: NDArray[Any], arm: float) -> NDArray[Any]:
    """∫ sin k(tip − z) exp(−jkr) / r dz from `feed` to tip = feed + arm, with r² = apart² + z²."""
    from scipy.special import sici  # Here, because it would slow `import risnet`.

    def primitive(z: NDArray[Any]) -> NDArray[Any]:
        """Of exp(−jk(r + z)) / r. For z < 0, r + z is taken in a form that does not cancel."""
        far = np.hypot(apart, z) + abs(z)
        sine, cosine = sici(_WAVENUMBER * np.where(z < 0, apart**2 / far, far))
        return cosine - 1j * sine

    tip = feed + arm
    turn = np.exp(1j * _WAVENUMBER * tip)
    return (
        turn * (primitive(tip) - primitive(feed)) + (primitive(-tip) - primitive(-feed)) / turn
    ) / 2j
