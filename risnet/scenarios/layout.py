"""Read the arrays of a site, and refuse a layout that cannot be meant."""

from collections.abc import Mapping, Sequence
from typing import Any

from risnet.errors import InputError, check_count
from risnet.scenarios.geometry import NEAREST, SPEED_OF_LIGHT, Arrays, PlanarArray, distances
from risnet.scenarios.settings import build, warn


def read_arrays(role: str, value: Any) -> tuple[PlanarArray, ...]:
    """None, an array, a mapping or a tuple of those, as the arrays that play `role`."""
    arrays: list[PlanarArray] = []
    for entry in value if isinstance(value, tuple) else () if value is None else (value,):
        count = 1
        if isinstance(entry, Mapping):
            entry = dict(entry)
            count = check_count(f"{role}.count", entry.pop("count", 1))
        array = build(PlanarArray, f"{role}[{len(arrays)}]", entry)
        if role == "surface" and any(array.scatter or ()):
            raise InputError("scatter moves terminals, but the surface stays put; leave it out")
        if role != "surface" and array.two_sided:
            raise InputError(f"two_sided is for panels; the antennas of {role} are isotropic")
        arrays += count * [array]
    return tuple(arrays)


def check_sides(panels: Sequence[PlanarArray], terminals: Mapping[str, Arrays]) -> None:
    """Refuse a surface that no terminal reaches, and warn of a panel that serves no link."""
    roles = [role for role in terminals if role != "eavesdroppers"]
    behind = [
        (index, role)
        for index, panel in enumerate(panels)
        for role in roles
        if not (panel.two_sided or terminals[role].in_front_of(panel, anywhere_in_box=True).any())
    ]
    advice = "turn its facing towards them, or make it two_sided"
    if len(behind) == len(panels) * len(roles):
        raise InputError(f"every terminal is behind the surface; {advice}")
    for index, role in behind:
        warn(f"all {role} are behind surface[{index}], so it serves no link; {advice}")


def check_distances(
    panels: Sequence[Arrays], terminals: Mapping[str, Arrays], direct: bool, carrier: float
) -> None:
    """Refuse a fixed terminal on top of an element, or of an antenna that it hears directly."""
    nearest = NEAREST * SPEED_OF_LIGHT / carrier
    senders = "users" if "users" in terminals else "transmitters"
    for role, arrays in terminals.items():
        clashes = [
            (index, f"an element of surface[{number}]")
            for number, panel in enumerate(panels)
            for index, _ in _too_close(arrays, panel, nearest)
        ]
        if direct and role != "transmitters":
            pairs = _too_close(arrays, terminals[senders], nearest)
            clashes += [(i, f"{senders}[{j}]") for i, j in pairs if (role, i) != (senders, j)]
        for index, other in clashes:
            raise InputError(
                f"{role}[{index}] at {arrays.centres[0, index].tolist()} is on top of {other}; "
                f"positions are in metres, and must keep them at least {nearest:.2g} m apart"
            )


def _too_close(first: Arrays, second: Arrays, nearest: float) -> list[list[int]]:
    """The pairs of arrays without boxes that have antennas or centres within `nearest` metres."""
    centres = (first.centres[0, :, None] - second.centres[0]).norm(dim=-1)
    reach = first.offsets.norm(dim=-1).amax(1)[:, None] + second.offsets.norm(dim=-1).amax(1)
    fixed = ~(first.boxes.any(1)[:, None] | second.boxes.any(1))
    close = fixed & (centres < reach + nearest)
    if close.any():  # Otherwise the distances of a large surface need not be held.
        close &= distances(first, second)[0].amin((-2, -1)).minimum(centres) < nearest
    return close.nonzero().tolist()
