"""The sizes that a network of fixed size is built for."""

from typing import Any

from risnet.system.base import System
from risnet.system.channels import Channels


def system_sizes(system: System) -> dict[str, Any]:
    """`elements`, with `users` and `antennas` for a circulator, or `links` = [T, Nt, R, Nr, S]."""
    if isinstance(system, Channels):
        return {"elements": system.elements, "users": system.users, "antennas": system.antennas}
    _, receivers, transmitters, hearing, sending = system.direct.shape
    links = [transmitters, sending, receivers, hearing, system.weights.shape[1]]
    return {"elements": system.elements, "links": links}
