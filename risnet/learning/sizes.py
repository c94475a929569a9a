"""The sizes that a network of fixed size is built for."""

from collections.abc import Sequence
from typing import Any

from risnet.errors import InputError, check_count
from risnet.system.base import System

_NAMES = ("elements", "users", "antennas", "links")


def system_sizes(system: System) -> dict[str, Any]:
    """`elements`, with `users` and `antennas` for a circulator, or `links` = [T, Nt, R, Nr, S]."""
    sizes = system.sizes
    sending = sizes.transmitters, sizes.transmit_antennas
    links = [*sending, sizes.receivers, sizes.receive_antennas, sizes.streams]
    return size_options(sizes.elements, *sending, links if system.links() is system else None)


def size_options(
    elements: int, users: int, antennas: int, links: Sequence[int] | None
) -> dict[str, Any]:
    """A constructor's sizes, checked and in the form of `system_sizes`."""
    given = {"elements": elements, "users": users, "antennas": antennas}
    sizes = {name: check_count(name, size) for name, size in given.items()}
    if links is None:
        return sizes
    if not isinstance(links, Sequence) or len(links) != 5:
        raise InputError(f"links={links!r} must be the five sizes [T, Nt, R, Nr, S]")
    return {"elements": sizes["elements"], "links": [check_count("links", size) for size in links]}


def check_sizes(network: str, options: dict[str, Any], system: System) -> None:
    """Refuse channels of other sizes than those among a network's `options`."""
    built = {name: options[name] for name in _NAMES if name in options}
    if (given := system_sizes(system)) != built:
        raise InputError(
            f"this {network} was built for {_described(built)}, and the channels have "
            f"{_described(given)}; train one for that size"
        )


def _described(sizes: dict[str, Any]) -> str:
    if "links" in sizes:
        return f"M = {sizes['elements']} and links of [T, Nt, R, Nr, S] = {sizes['links']}"
    return f"[K, M, N] = {[sizes['users'], sizes['elements'], sizes['antennas']]}"
