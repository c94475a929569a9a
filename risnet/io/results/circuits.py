"""A circuit's components as the arrays of a result file, in SI units."""

from dataclasses import fields

import numpy as np
import torch

from risnet._units import REFERENCE
from risnet.errors import InputError
from risnet.io.formats.variables import Array, Variables
from risnet.surface.circuit import Circuit, CircuitScattering, Varactor
from risnet.surface.forms.scattering import Scattering

_UNITS = (
    "susceptances, gyrator_conductances and admittance in siemens; capacitances in farads; "
    "varactor_* in ohms, hertz, farads and henries; ports count from 0, and (m, m) is port m to "
    f"ground; the reference impedance is {REFERENCE:g} ohms"
)


def circuit_arrays(circuit: Scattering) -> dict[str, Array]:
    """The values in double precision, with the ports that each joins; none if it is no circuit."""
    if not isinstance(circuit, CircuitScattering):
        return {}
    grounded, joining, gyration = (part.numpy(force=True) for part in circuit.by_kind())
    tuned = np.concatenate([grounded, joining], 1)
    ports, gyrator_ports = _ports(circuit)
    arrays = {"component_ports": ports, "group_size": np.array(circuit.graph.size)}
    if circuit.component is None:
        arrays["susceptances"] = tuned / REFERENCE
    else:
        settings = vars(circuit.component).items()
        arrays |= {f"varactor_{name}": np.array(v) for name, v in settings if v is not None}
        arrays["capacitances"] = tuned
        if circuit.frequencies is not None:
            arrays["frequencies"] = np.array(circuit.frequencies)
    if len(gyrator_ports):
        arrays |= {"gyrator_ports": gyrator_ports, "gyrator_conductances": gyration / REFERENCE}
    return arrays


def units() -> dict[str, Array]:
    """The text that makes those arrays readable without the manual."""
    return {"units": np.array(_UNITS)}


def holds_circuit(variables: Variables) -> bool:
    """Whether a result file has components."""
    return any(name in variables for name in ("component_ports", "susceptances", "capacitances"))


def read_circuit(
    variables: Variables, draws: int, samples: int, dtype: torch.dtype
) -> CircuitScattering:
    """The inverse of `circuit_arrays`. `samples` is the length of the axis F, or 0 without it."""

    def read(name: str, *shape: int) -> Array:
        if name not in variables:
            raise InputError(f"this is not a whole result file: its circuit lacks {name}")
        array = variables[name].read(name)
        expected = [array.size // 2 if size < 0 else size for size in shape]
        fits = [n for n in array.shape if n != 1] == [n for n in expected if n != 1]
        if not fits or np.iscomplexobj(array) or not np.isfinite(array).all():
            raise InputError(
                f"{name} is {array.dtype} {list(array.shape)}, expected finite real numbers "
                f"{expected} to agree with the other arrays"
            )
        return array.reshape(expected).astype(float)

    ports, size = read("component_ports", -1, 2), max(int(read("group_size")), 1)
    gyrator_ports, gyration = np.zeros((0, 2)), np.zeros((draws, 0))
    if "gyrator_ports" in variables or "gyrator_conductances" in variables:
        gyrator_ports = read("gyrator_ports", -1, 2)
        gyration = read("gyrator_conductances", draws, len(gyrator_ports)) * REFERENCE
    component = None
    if "capacitances" in variables:
        names = [field.name for field in fields(Varactor) if field.name != "bits"]
        bits = int(read("varactor_bits")) if "varactor_bits" in variables else None
        component = Varactor(**{n: float(read(f"varactor_{n}")) for n in names}, bits=bits)
        tuned = read("capacitances", draws, len(ports))
    else:
        tuned = read("susceptances", draws, len(ports)) * REFERENCE

    elements = int((ports[:, 0] == ports[:, 1]).sum())
    edges, gyrators = (p[p[:, 1] < size].astype(int) for p in (ports[elements:], gyrator_ports))
    graph = Circuit(edges, group_size=size, gyrators=gyrators).graph_for(size)
    groups = elements // size
    empty = CircuitScattering.of(
        torch.zeros(0, groups, len(graph.ports), device="cpu"), graph, component
    )
    if not groups or not all(map(np.array_equal, _ports(empty), (ports, gyrator_ports))):
        raise InputError(
            "component_ports or gyrator_ports is out of order; expected each port to ground from "
            f"0, then the sorted edges, the same in every group of {size}"
        )
    kinds = zip((tuned[:, :elements], tuned[:, elements:], gyration), graph.counts, strict=True)
    values = np.concatenate([part.reshape(draws, groups, count) for part, count in kinds], -1)
    precision = torch.empty(draws, 0, dtype=dtype, device="cpu")
    has_band = samples and component is not None and "frequencies" in variables
    band = tuple(read("frequencies", samples).tolist()) if has_band else None
    return CircuitScattering(precision, torch.from_numpy(values), graph, component, band)


def _ports(circuit: CircuitScattering) -> tuple[Array, Array]:
    edges, gyrators = circuit.edges()
    return np.concatenate([np.arange(circuit.elements).repeat(2).reshape(-1, 2), edges]), gyrators
