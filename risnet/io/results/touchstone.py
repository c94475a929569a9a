"""Write a surface's network as a Touchstone file."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from risnet._units import REFERENCE
from risnet.errors import InputError, check_count
from risnet.io.atomic import atomic_write
from risnet.io.formats.touchstone import scikit_rf
from risnet.io.formats.variables import Array
from risnet.surface.circuit import Varactor
from risnet.system.arrays import as_tensor
from risnet.system.configuration import Configuration


def save_touchstone(
    path: str | os.PathLike[str],
    configuration: Configuration,
    draw: int = 0,
    frequency: float | Sequence[float] | Array | Tensor | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write one draw's Φ as the S-parameters of an M-port, at 50 Ω. Needs `risnet[rf]`.

    Port m + 1 is element m. The network is the one behind the elements, without their coupling.

    Args:
        path: The file. Its name must end in .sMp, as in "tree.s64p".
        configuration: On a circuit, or on any other surface.
        draw: Which of its draws.
        frequency: One or several, in hertz. Varactors are evaluated at each: by default at every
            subcarrier that they were designed for, or else at their own frequency. For any other
            surface it is only a label, by default 2.4 GHz.
        overwrite: Whether to replace a file that exists.

    Example:
        >>> import os, tempfile, risnet
        >>> channels = risnet.Scenario(elements=16).sample(2, seed=0)
        >>> solution = risnet.solve(channels, risnet.Circuit("band", width=1))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_touchstone(f"{folder}/tree.s16p", solution, draw=1)
        ...     os.listdir(folder)
        ['tree.s16p']
    """
    if not isinstance(configuration, Configuration):
        raise InputError(f"expected a Configuration, got {type(configuration).__name__}")
    if check_count("draw", draw, minimum=0) >= len(configuration):
        raise InputError(f"draw={draw} must be below the number of draws, {len(configuration)}")
    surface = configuration[draw].detach().to("cpu").to(torch.complex128).compact
    if Path(path).suffix.lower() != (suffix := f".s{surface.elements}p"):
        raise InputError(f"cannot write {path}: the name must end in {suffix}, for its ports")
    varactor = getattr(surface, "component", None) or Varactor()
    if frequency is None:
        frequency = getattr(surface, "frequencies", None) or varactor.frequency
    given = as_tensor("frequency", frequency)
    is_real = not given.is_complex() and given.dtype != torch.bool
    if not (is_real and given.ndim < 2 and given.numel() and (given > 0).all()):
        raise InputError(f"frequency={frequency} must be a positive number of hertz, or several")
    band = tuple(map(float, given.flatten().tolist()))
    matrices = surface.for_band(band).matrices()[0].resolve_conj().numpy()
    if matrices.shape[:-2] not in ((), (len(band),)):
        raise InputError(
            f"Φ is another matrix on each of {len(matrices)} subcarriers; pass as many "
            "frequencies, as in frequency=channels.frequencies"
        )
    if not np.isfinite(matrices).all():
        raise InputError(f"{path} was not written: scattering holds NaN or infinity")
    rising, order = np.unique(band, return_index=True)  # as the format requires
    skrf = scikit_rf()
    network = skrf.Network(
        frequency=skrf.Frequency.from_f(rising, unit="Hz"),
        s=np.broadcast_to(matrices, (len(band), *matrices.shape[-2:]))[order],
        z0=REFERENCE,
        name="surface",
    )
    with atomic_write(path, overwrite) as temporary:
        temporary.write_text(network.write_touchstone(return_string=True, form="ri") or "")
