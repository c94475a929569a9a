"""Write a surface's network as a Touchstone file."""

import os
from dataclasses import replace
from pathlib import Path

import torch

from risnet._units import REFERENCE
from risnet.errors import FileError, InputError, check_count, check_positive
from risnet.io.atomic import atomic_write
from risnet.surface.circuit import CircuitScattering, Varactor
from risnet.system.configuration import Configuration


def save_touchstone(
    path: str | os.PathLike[str],
    configuration: Configuration,
    draw: int = 0,
    frequency: float | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write one draw's Φ as the S-parameters of an M-port, at 50 Ω. Needs `risnet[rf]`.

    Port m + 1 is element m. The network is the one behind the elements, without their coupling.

    Args:
        path: The file. Its name must end in .sMp, as in "tree.s64p".
        configuration: On a circuit, or on any other surface.
        draw: Which of its draws.
        frequency: In hertz. Varactors are evaluated at it, by default at their own. For any other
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
    varactor = surface.component if isinstance(surface, CircuitScattering) else None
    own = (varactor or Varactor()).frequency
    frequency = own if frequency is None else check_positive("frequency", frequency)
    if isinstance(surface, CircuitScattering) and varactor is not None:
        surface = replace(surface, component=replace(varactor, frequency=frequency))
    if not (matrix := surface.dense()).isfinite().all():
        raise InputError(f"{path} was not written: scattering holds NaN or infinity")
    try:
        import skrf
    except ImportError as error:
        raise FileError("Touchstone files need scikit-rf; pip install 'risnet[rf]'") from error
    network = skrf.Network(
        frequency=skrf.Frequency.from_f([frequency], unit="Hz"),
        s=matrix.resolve_conj().numpy(),
        z0=REFERENCE,
        name="surface",
    )
    with atomic_write(path, overwrite) as temporary:
        temporary.write_text(network.write_touchstone(return_string=True, form="ri") or "")
