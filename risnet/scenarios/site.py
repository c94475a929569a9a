"""A place as a paper draws it: panels and terminals at positions in space."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import torch
from torch import Tensor

from risnet._hyperparameter import hyperparameter
from risnet.errors import InputError, check_count, check_flag
from risnet.scenarios.base import BaseScenario
from risnet.scenarios.fading import Fading
from risnet.scenarios.geometry import Arrays, PlanarArray, line_of_sight
from risnet.scenarios.layout import check_distances, check_sides, read_arrays
from risnet.scenarios.propagation import (
    NO_FADING,
    Propagation,
    between_users,
    path_amplitude,
    rician,
    self_interference,
)
from risnet.scenarios.random_source import RandomSource
from risnet.scenarios.settings import PerTerminal, build, check_hertz, check_number, one_for_each
from risnet.system.arrays import as_tensor
from risnet.system.channels import Channels
from risnet.system.coupling.array import check_structural
from risnet.system.coupling.elements import ElementArray
from risnet.system.links import Links
from risnet.system.streams import Streams, checked_streams, default_streams

TERMINALS = ("transmitters", "receivers", "users", "eavesdroppers")

_MOSTLY_IN_SIGHT = Propagation(rician_factor=10)


class _Panel(NamedTuple):
    array: PlanarArray
    placed: Arrays
    elements: ElementArray  # The same grid in its own frame, which knows the coupling.


@hyperparameter
@dataclass(frozen=True)
class Site(BaseScenario[Any]):
    """A distribution of channels among planar arrays at positions in metres.

    Two elements at a distance d have `h = √L(d) (√κ exp(−j2πd/λ) + w) / √(1 + κ)`. Each pair has
    its own d, so the near field needs no other model. A terminal behind a one-sided panel has no
    channel to it. `sample` gives `Links`, or the circulator's `Channels` with `users`.

    Wherever a list of arrays goes, one array does too. A mapping of its arguments stands for a
    `PlanarArray` or a `Propagation`, and an array's mapping may add `count` to repeat it. Terminals
    with fewer antennas than others on their side are filled up with antennas that have no channel.

    Args:
        surface: The panels. They are one surface, with their ports in order.
        transmitters: Their arrays.
        receivers: Their arrays.
        users: In place of those two, the full-duplex users of a circulator.
        eavesdroppers: They follow the receivers, and no stream is meant for them. A circulator
            takes one for each user, with one antenna.
        via_surface: The links to and from the surface. A pair gives the transmitters' links, then
            those of the receivers and eavesdroppers.
        direct: The links past the surface, or None for none.
        power_dbm: Each transmitter's budget: one number, or one for each.
        noise_dbm: The noise power: one number, or one for each receiver and then each eavesdropper.
            A circulator's eavesdroppers have that of their users.
        plane_waves: The far-field model: L takes the distance between the centres, and the line of
            sight is a product of two steering vectors that each start with 1.
        streams: Pairs (transmitter, receiver), with the default of `Links`.
        weights: Each stream's weight in the objective; equal by default.
        structural_scattering: Whether Φ − I takes the place of Φ. By default it does for a
            circulator, and with coupling.
        self_interference_db: A circulator's residual self-interference at full power, over the
            noise; None for none.
        carrier: In hertz.
        coupling: "isotropic", "dipole" or None, among the ports on one side of one panel. This,
            `efficiency`, `dipole_length`, `subcarriers`, `bandwidth`, `delay_spread` and
            `fading_samples` are as in `Scenario`.

    Example:
        >>> site = Site(
        ...     surface=PlanarArray((0, 0, 0), shape=(10, 10)),
        ...     transmitters=PlanarArray((100, -100, 0), shape=(1, 8), facing=(0, 1, 0)),
        ...     receivers=3 * [PlanarArray((20, 0, -20), scatter=(30, 70, 0))],
        ... )
        >>> site.sample(4, seed=0).from_surface.shape
        torch.Size([4, 3, 1, 100])
    """

    surface: Any
    transmitters: Any = ()
    receivers: Any = ()
    _: KW_ONLY
    users: Any = ()
    eavesdroppers: Any = ()
    via_surface: Any = _MOSTLY_IN_SIGHT
    direct: Any = None
    power_dbm: PerTerminal = 20
    noise_dbm: PerTerminal = -80
    plane_waves: bool = False
    streams: Sequence[Sequence[int]] | None = None
    weights: Sequence[float] | None = None
    structural_scattering: bool | None = None
    self_interference_db: float | None = None

    @property
    def elements(self) -> int:
        """M, the ports of all panels."""
        return sum(panel.elements * (1 + panel.two_sided) for panel in self.surface)

    def line_of_sight(self, points: Any, frequency: float | None = None) -> Tensor:
        """√L(d) exp(−j2πd/λ) from each port to an antenna at each point, with no fading.

        Args:
            points: [P, 3], in metres.
            frequency: In hertz; the carrier by default.

        Returns:
            [P, M], like `from_surface`.

        Example:
            >>> site = Site(PlanarArray((0, 0, 0)), PlanarArray((5, 5, 0)), PlanarArray((9, 0, 0)))
            >>> print(f"{site.line_of_sight([[1, 0, 0]]).abs().item() ** 2:.3f}")
            0.001
        """
        points = as_tensor("points", points)
        if points.ndim != 2 or points.shape[1] != 3 or points.is_complex():
            raise InputError(f"points has shape {list(points.shape)}, expected [P, 3] in metres")
        if frequency is not None:
            check_hertz("frequency", frequency, 1e6, "2.4 GHz is 2.4e9")
        probes, kind = Arrays.at(points.to("cpu", torch.float64)), self._sides[1]
        ratios = [(frequency or self.carrier) / self.carrier]
        by_panel = []
        for panel in self._panels:
            apart, sight = line_of_sight(
                panel.placed, probes, self.carrier, self.plane_waves, ratios
            )
            by_panel.append(sight.mul_(path_amplitude(apart, kind.loss_db, kind.exponent)))
        return self._at_ports(by_panel, probes)[0, 0, :, :, 0]

    def _sample(self, places: RandomSource, fading: Fading) -> Links | Channels:
        placed = {
            name: arrays.scattered(fading.draws, places) for name, arrays in self._terminals.items()
        }
        return self._circulator(placed, fading) if self.users else self._links(placed, fading)

    def _links(self, placed: dict[str, Arrays], fading: Fading) -> Links:
        senders, *listeners = placed.values()
        to_surface = self._via_surface(senders, self._sides[0], fading)
        from_surface, direct = [], []
        for arrays in listeners:
            from_surface.append(self._via_surface(arrays, self._sides[1], fading).mT)
            direct.append(self._direct(arrays, senders, fading))
        return Links(
            **self._with_axis(
                to_surface=to_surface,
                from_surface=torch.cat(from_surface, 2),
                direct=torch.cat(direct, 2),
            ),
            power=self._watts("power_dbm", len(self.transmitters)),
            noise=self._watts("noise_dbm", len(self.receivers + self.eavesdroppers)),
            streams=self._streams,
            **self._shared_arguments,
        )

    def _circulator(self, placed: dict[str, Arrays], fading: Fading) -> Channels:
        users = placed["users"]
        power, noise = (self._watts(name, len(self.users)) for name in ("power_dbm", "noise_dbm"))
        channels = {"ris": self._via_surface(users, self.via_surface, fading)}
        direct = self._direct(users, users, fading)
        echoes, level = fading.draw(direct.shape[2:]), self.self_interference_db
        channels["direct"] = between_users(
            direct, None if level is None else self_interference(echoes, level, power, noise)
        )
        if (listeners := placed.get("eavesdroppers")) is not None:
            channels["eve_ris"] = self._via_surface(listeners, self.via_surface, fading).squeeze(-1)
            channels["eve_direct"] = self._direct(listeners, users, fading).squeeze(-2)
        arguments = self._with_axis(**channels) | self._shared_arguments
        return Channels(power=power, noise=noise, **arguments)

    def _via_surface(self, terminals: Arrays, kind: Propagation, fading: Fading) -> Tensor:
        """Between the ports and each terminal, [B, F, K, M, N]."""
        by_panel = [
            self._between(panel.placed, terminals, kind, fading, panel.elements.correlate)
            for panel in self._panels
        ]
        return self._at_ports(by_panel, terminals)

    def _at_ports(self, by_panel: list[Tensor], terminals: Arrays) -> Tensor:
        """Each panel's [B, F, 1, K, elements, N] to [B, F, K, M, N], on the terminals' sides."""
        parts = []
        for panel, channel in zip(self.surface, by_panel, strict=True):
            front = terminals.in_front_of(panel)[:, None, None, :, None, None]
            if panel.two_sided:
                channel = torch.stack([channel * front, channel * ~front], -2).flatten(-3, -2)
            elif not front.all():
                channel *= front
            parts.append(channel.squeeze(2))
        return torch.cat(parts, -2) if len(parts) > 1 else parts[0]

    def _direct(self, listeners: Arrays, senders: Arrays, fading: Fading) -> Tensor:
        """[B, F, R, T, Nr, Nt]. Drawn even when off, so that a seed gives the same remainder."""
        channel = self._between(listeners, senders, self.direct or Propagation(), fading)
        return channel if self.direct else channel.zero_()

    def _between(
        self,
        first: Arrays,
        second: Arrays,
        kind: Propagation,
        fading: Fading,
        correlate: Callable[[Tensor], Tensor] = lambda independent: independent,
    ) -> Tensor:
        """[B, F, K₁, K₂, N₁, N₂]."""
        present = first.present[:, None, :, None] & second.present[:, None]
        apart, sight = line_of_sight(first, second, self.carrier, self.plane_waves, fading.ratios)
        amplitude = path_amplitude(apart, kind.loss_db, kind.exponent)
        return rician(
            amplitude if present.all() else amplitude * present,
            apart.new_tensor(min(kind.rician_factor, NO_FADING)),
            sight,
            fading.draw(present.shape, kind.delay_spread, correlate),
        )

    @property
    def _sides(self) -> tuple[Propagation, ...]:
        """The propagation to the surface, and from it."""
        return self.via_surface if isinstance(self.via_surface, tuple) else (self.via_surface,) * 2

    @cached_property
    def _terminals(self) -> dict[str, Arrays]:
        """Those that there are, by role: senders first and eavesdroppers last."""
        listeners = () if self.users else self.receivers + self.eavesdroppers
        most = max((array.elements for array in listeners), default=1)
        return {
            name: Arrays.of(arrays, self.carrier, 1 if name == "transmitters" else most)
            for name in TERMINALS
            if (arrays := getattr(self, name))
        }

    @cached_property
    def _panels(self) -> list[_Panel]:
        coupling = self.coupling, self.efficiency, self.dipole_length
        return [
            _Panel(
                array,
                Arrays.of([array], self.carrier),
                ElementArray(array.elements, array.spacing, array.shape[0], *coupling),
            )
            for array in self.surface
        ]

    @cached_property
    def _streams(self) -> Streams:
        counts = len(self.transmitters), len(self.receivers)
        if self.streams is not None:
            return checked_streams(self.streams, *counts)
        antennas = min(self.transmitters[0].elements, self.receivers[0].elements)
        return default_streams(*counts, antennas)

    @property
    def _shared_arguments(self) -> dict[str, Any]:
        """What `Links` and `Channels` take alike."""
        blocks = [
            torch.kron(impedance, torch.eye(1 + array.two_sided, device="cpu"))
            for array, _, elements in self._panels
            if (impedance := elements.impedance) is not None
        ]
        structural = self.structural_scattering
        return {
            "weights": self.weights,
            "structural_scattering": bool(self.users or blocks)
            if structural is None
            else structural,
            "coupling": torch.block_diag(*blocks) if blocks else None,
        }

    def _check(self) -> None:
        settings = vars(self)
        settings.update(
            {name: read_arrays(name, settings[name]) for name in ("surface", *TERMINALS)}
        )
        if not self.surface:
            raise InputError("surface has no panel; give a PlanarArray or a list of them")
        if isinstance(via := self.via_surface, tuple) and len(via) == 2 and not self.users:
            settings["via_surface"] = tuple(build(Propagation, "via_surface", each) for each in via)
        else:
            settings["via_surface"] = build(Propagation, "via_surface", via)
        if self.direct is not None:
            settings["direct"] = build(Propagation, "direct", self.direct)
        check_flag("plane_waves", self.plane_waves)
        if self.structural_scattering is not None:
            check_flag("structural_scattering", self.structural_scattering)
            if self.coupling is not None:
                check_structural(self.structural_scattering)
        streams = self._check_circulator() if self.users else self._check_links()
        if self.weights is not None:
            weights = one_for_each("weights", self.weights, streams, "stream")
            if (weights < 0).any():
                raise InputError(f"weights={self.weights} must be zero or more")
        panels = [panel.placed for panel in self._panels]
        check_sides(self.surface, self._terminals)
        check_distances(panels, self._terminals, self.direct is not None, self.carrier)

    def _check_links(self) -> int:
        """Returns the number of streams."""
        if not self.transmitters or not self.receivers:
            raise InputError("a site needs transmitters and receivers, or a circulator's users")
        if self.self_interference_db is not None:
            raise InputError("self_interference_db is for a circulator's users; leave it out")
        listeners = len(self.receivers + self.eavesdroppers)
        self._check_levels((len(self.transmitters), "transmitter"), (listeners, "receiver"))
        return len(self._streams)

    def _check_circulator(self) -> int:
        """Returns the number of streams."""
        if self.transmitters or self.receivers or self.streams is not None:
            raise InputError(
                "users make a circulator, in which each sends to the next; "
                "set transmitters, receivers and streams to None (null in a config)"
            )
        users = check_count("the number of users", len(self.users), minimum=2)
        antennas = [array.elements for array in self.eavesdroppers]
        if antennas not in ([], [1] * users):
            raise InputError(
                f"eavesdroppers have {antennas} antennas, but a circulator takes one eavesdropper "
                f"with one antenna for each of its {users} users"
            )
        if self.self_interference_db is not None:
            check_number("self_interference_db", self.self_interference_db)
        self._check_levels((users, "user"), (users, "user"))
        return users
