"""Read an array's impedance matrix from a Touchstone file."""

import logging
import os

import numpy as np
import torch
from torch import Tensor

from risnet.errors import InputError, check_positive
from risnet.io.formats.text import reading
from risnet.io.formats.touchstone import SUFFIX, read_network, scikit_rf
from risnet.io.formats.variables import Array
from risnet.system.coupling.array import check_coupling

log = logging.getLogger(__name__)

_ASYMMETRY = 0.02  # Of the largest impedance: what a measurement may leave.
_COARSE = 0.1  # A change in S between neighbouring frequencies that a straight line may miss.
_ROUNDING = 1e-3  # Of an entry of S. Over M ports, such errors give a gain of about √M times it.


def load_coupling(path: str | os.PathLike[str], frequency: float | None = None) -> Tensor:
    """Read an array's impedance matrix Z from a Touchstone file. Port m + 1 is element m.

    Between two of the file's frequencies, S is interpolated along a straight line, which keeps it
    passive. The result is (Z + Zᵀ) / 2, as an array is reciprocal. A gain that rounded digits
    explain, up to 0.001 √M in S, is taken out. Needs `risnet[rf]`.

    Args:
        path: An .sNp or .ts file of S, Y or Z parameters, with any reference impedances.
        frequency: In hertz. It may be left out if the file has only one.

    Returns:
        [M, M] in ohms, for the `coupling` of `Channels` or `Links`.

    Raises:
        FileError: The file is missing or damaged.
        InputError: It does not cover the frequency, or its network is not passive and reciprocal.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "element.s1p")
        ...     _ = path.write_text("# GHz S RI R 50\\n2.4 0.2 0\\n")
        ...     round(load_coupling(path, frequency=2.4e9).real.item())
        75
    """
    frequency = None if frequency is None else check_positive("frequency", frequency)
    with reading(path) as file:
        network = read_network(file)
        shares = _shares(network.frequencies, frequency)
        used, around = network.scattering[shares > 0], network.frequencies[shares > 0]
        if not np.isfinite(used).all():
            raise InputError("the parameters at this frequency are not all finite")
        if (change := abs(used - used[0]).max()) > _COARSE:
            if around[0] == around[-1]:
                raise InputError(
                    f"{around[0]:g} Hz is listed more than once, with S that differ by "
                    f"{change:.2g}; keep one sweep"
                )
            log.warning(
                "%s: S changes by %.2g between the frequencies on either side of %g Hz, so the "
                "interpolated coupling may be off. Give one of the file's own.",
                *(file, change, frequency),
            )
        scattering = np.tensordot(shares[shares > 0], used, 1)[None]
        reference = (shares @ network.reference)[None]
        impedance = scikit_rf().network.s2z(scattering, reference, network.definition)[0]
        if (asymmetry := abs(impedance - impedance.T).max()) > _ASYMMETRY * abs(impedance).max():
            raise InputError(
                f"Z differs from its transpose by up to {asymmetry:.3g} Ω, expected the reciprocal "
                "network of the antennas alone, without the surface's circuit"
            )
        impedance = _passive((impedance + impedance.T) / 2, reference.real)
        return check_coupling(torch.from_numpy(impedance), len(impedance), True)


def is_touchstone(name: str | os.PathLike[str]) -> bool:
    """Whether an option names a Touchstone file, and not a variable."""
    return not isinstance(name, str) or bool(SUFFIX.search(name))


def _shares(frequencies: Array, frequency: float | None) -> Array:
    """The weight of each of the file's frequencies in the interpolation."""
    low, high = frequencies[0], frequencies[-1]
    covered = f"{low:g} Hz" if low == high else f"{low:g} to {high:g} Hz"
    if frequency is None and low != high:
        raise InputError(f"the file covers {covered}; choose a frequency, in hertz")
    same = np.isclose(frequencies, low if frequency is None else frequency, rtol=1e-9, atol=0)
    if frequency is None or same.any():
        return same / same.sum()
    if not low < frequency < high:
        raise InputError(f"frequency={frequency:g} is outside the file's {covered}; it is in hertz")
    position = np.interp(frequency, frequencies, np.arange(len(frequencies)))
    return np.maximum(1 - abs(np.arange(len(frequencies)) - position), 0)


def _passive(impedance: Array, reference: Array) -> Array:
    """Without the gain that rounding gives to a dense array's almost lossless modes."""
    network = scikit_rf().network
    left, gains, right = np.linalg.svd(network.z2s(impedance[None], reference)[0])
    excess = gains[0] - 1
    if not 0 < excess <= _ROUNDING * len(impedance) ** 0.5:
        return impedance
    # The loss of these modes is known no better than `excess`. With none, a solver would exploit
    # them with currents that have no bound.
    scattering = (left * np.minimum(gains, 1 - excess)) @ right
    return np.asarray(network.s2z(scattering[None], reference)[0])
