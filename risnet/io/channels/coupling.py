"""Read an array's impedance matrix from a Touchstone file."""

import logging
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet.errors import FileError, InputError, check_positive
from risnet.io.formats.text import reading
from risnet.system.coupling.array import check_coupling

log = logging.getLogger(__name__)

_ASYMMETRY = 0.02  # Of the largest impedance: what a measurement may leave.
_COARSE = 0.1  # A change in S between neighbouring frequencies that a straight line may miss.


def load_coupling(path: str | os.PathLike[str], frequency: float | None = None) -> Tensor:
    """Read an array's impedance matrix Z from a Touchstone file. Port m + 1 is element m.

    Between two of the file's frequencies, S is interpolated along a straight line, which keeps it
    passive. The result is (Z + Zᵀ) / 2, as an array is reciprocal. Needs `risnet[rf]`.

    Args:
        path: An .sNp or .ts file of S or Z parameters, with any reference impedances.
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
        network = _parse(file)
        shares = _shares(network.f, frequency)
        used = network.s[shares > 0]
        if (change := abs(used[-1] - used[0]).max()) > _COARSE:
            log.warning(
                "%s: S changes by %.2g between the frequencies on either side of %g Hz, so the "
                "interpolated coupling may be off. Give one of the file's own.",
                *(file, change, frequency),
            )
        scattering = np.tensordot(shares[shares > 0], used, 1)
        if not np.isfinite(scattering).all():
            raise InputError("the parameters at this frequency are not all finite")
        impedance = _impedance(scattering, shares @ network.z0, network.s_def or "power")
        if (asymmetry := abs(impedance - impedance.T).max()) > _ASYMMETRY * abs(impedance).max():
            raise InputError(
                f"Z differs from its transpose by up to {asymmetry:.3g} Ω, expected the reciprocal "
                "network of the antennas alone, without the surface's circuit"
            )
        return check_coupling(torch.from_numpy(impedance + impedance.T) / 2, len(impedance), True)


def is_touchstone(name: str | os.PathLike[str]) -> bool:
    """Whether an option names a Touchstone file, and not a variable."""
    return not isinstance(name, str) or bool(re.search(r"\.([sz]\d+p|ts)$", name, re.IGNORECASE))


def _parse(file: Path) -> Any:
    try:
        from skrf.io import Touchstone  # Not skrf.Network, which would first try to unpickle.
    except ImportError as error:
        raise FileError("Touchstone files need scikit-rf; pip install 'risnet[rf]'") from error
    try:
        with np.errstate(all="ignore"):
            network = Touchstone(file)
    except OSError:
        raise
    except Exception as error:  # The parser fails in many ways on a damaged file.
        raise FileError(
            f"this is not a whole Touchstone file ({error}); its name must end in .sNp for N "
            "ports, or in .ts"
        ) from error
    if not len(network.f):
        raise FileError("the file has no network data")
    # scikit-rf scales the other kinds in a version 1 file as if they were impedances.
    if network.parameter not in ("s", "z") or (network.port_modes != "S").any():
        raise InputError("expected single-ended S or Z parameters; export those instead")
    if not (np.diff(network.f) > 0).all():
        raise FileError("the frequencies do not rise; check the number of ports in the file's name")
    return network


def _shares(frequencies: np.ndarray, frequency: float | None) -> np.ndarray:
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


def _impedance(scattering: np.ndarray, reference: np.ndarray, definition: Any) -> np.ndarray:
    from skrf.network import s2z

    if not (reference.real > 0).all():
        raise InputError(
            f"a reference impedance is {reference.real.min():g} Ω, expected above zero"
        )
    return np.asarray(s2z(scattering[None], reference[None], definition)[0])
