"""What a channel file holds for each kind of system: its arrays, and the letters of their axes."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

from risnet.system.channels import Channels
from risnet.system.links import Links

Axes = tuple[str, ...]
"""An axis order, such as ("B", "T", "M", "Nt")."""

Sizes = Mapping[str, int]
"""The length of the axis that each letter stands for."""


OUTER = ("B", "F")
"""The axes of whole channels. An array whose order lacks one is the same all along it."""


@cache
def letters(order: str) -> Axes:
    """The axes that "BTMNt" spells."""
    return tuple(re.findall("[A-Z][a-z]?", order))


@dataclass(frozen=True)
class Side:
    """An array that a file must have. Its shape tells the sizes, once its axis order is known.

    Attributes:
        holds: What it is, for a message.
        option: The option that gives its axis order.
        shortened: Orders with axes of size 1 left out, which need no option.
        mistaken: Other orders that are common. A file that may have one of them is refused.
        lookalikes: Other orders that no shape tells from the documented one, and get a warning.
        lookalike_if: When one of those is the right order.
        common: The orders to suggest first.
        by_terminal: Orders of a cell array with a cell for each user, which need no option.
    """

    holds: str
    option: str
    shortened: tuple[str, ...]
    mistaken: tuple[str, ...]
    lookalikes: tuple[str, ...]
    lookalike_if: str
    common: tuple[str, ...]
    by_terminal: tuple[str, ...]

    @property
    def terminal(self) -> str:
        """The letter that counts its users."""
        return self.by_terminal[0][0]

    def with_axis_f(self) -> "Side":
        """The same for many channels. One fixed matrix still needs neither B nor F."""
        fixed = tuple(order for order in self.shortened if "B" not in order)
        return replace(
            self,
            shortened=(*map(_with_f, self.shortened), *fixed),
            mistaken=tuple(map(_with_f, self.mistaken)),
            lookalikes=tuple(map(_with_f, self.lookalikes)),
            common=tuple(map(_with_f, self.common)),
            by_terminal=tuple(order[0] + _with_f(order[1:]) for order in self.by_terminal),
        )


def _with_f(order: str) -> str:
    """F stands between the draws and the other axes."""
    if order.endswith("B"):
        return order[:-1] + "FB"
    return order.replace("B", "BF") if "B" in order else "F" + order


@dataclass(frozen=True)
class Schema:
    """The variables of one kind of channel file. Each is an argument of `system`, and an option.

    Attributes:
        system: The class that the file becomes.
        arrays: The standard axis order of every complex array.
        sides: Those of `arrays` that must be there.
        levels: The letter that each of power, noise and weights runs over.
        settings: The variables that hold for all draws.
        meaning: What each letter counts.
        users: The letters that count terminals.
        antennas: The letters that count their antennas.
        derived: The sizes of the remaining letters, from those of the sides.
        fewest_users: The least that each of `users` may be.
        needs: The same in words.
        structural_scattering: Its value where neither file nor option says.
    """

    system: type[Channels] | type[Links]
    arrays: Mapping[str, str]
    sides: Mapping[str, Side]
    levels: Mapping[str, str]
    settings: tuple[str, ...]
    meaning: Mapping[str, str]
    users: Axes
    antennas: Axes
    derived: Callable[[Sizes], Sizes]
    fewest_users: int
    needs: str
    structural_scattering: bool

    @property
    def variables(self) -> tuple[str, ...]:
        """The names that a saved file may have."""
        return (*self.arrays, *self.levels, *self.settings)

    @property
    def counted(self) -> Axes:
        """The letters whose sizes the sides tell."""
        return (*(a for a in OUTER if a in self.meaning), *self.users, "M", *self.antennas)

    def with_axis_f(self, meaning: str) -> "Schema":
        """The same for a band or for fading. `meaning` is what F counts."""
        return replace(
            self,
            arrays={name: order.replace("B", "BF") for name, order in self.arrays.items()},
            sides={name: side.with_axis_f() for name, side in self.sides.items()},
            meaning={**self.meaning, "F": meaning},
        )

    def standard(self, name: str) -> Axes:
        """The documented order of an array or level."""
        level = name.removesuffix("_dbm")
        return ("B", self.levels[level]) if level in self.levels else letters(self.arrays[name])

    def axes_option(self, name: str) -> str:
        """The option that gives an array's axis order."""
        return self.sides[name].option if name in self.sides else f"{name}_axes"


def _default_streams(sizes: Sizes) -> Sizes:
    terminals = max(sizes["T"], sizes["R"])
    return {"S": terminals if terminals > 1 else min(sizes["Nt"], sizes["Nr"])}


_SHARED = {"B": "draws", "M": "elements", "L": "elements", "C": "real and imaginary parts"}

CIRCULATOR = Schema(
    system=Channels,
    arrays={
        "ris": "BKMN",
        "direct": "BKINT",
        "eve_ris": "BKM",
        "eve_direct": "BKIT",
        "coupling": "ML",
    },
    sides={
        "ris": Side(
            holds="the channels between the users and the surface",
            option="axes",
            shortened=("BKM", "KMN", "KM", "BK"),
            mistaken=("KMB",),
            lookalikes=("MKB",),
            lookalike_if="the draws are last",
            common=("KMNB", "KMB", "MKB"),
            by_terminal=("KMN", "KMB", "KBM", "KMNB", "KBMN"),
        )
    },
    levels={"power": "K", "noise": "K", "weights": "K"},
    settings=("structural_scattering", "frequencies", "fading"),
    meaning=_SHARED
    | {"K": "users", "N": "antennas", "I": "sending users", "T": "sending antennas"},
    users=("K",),
    antennas=("N",),
    derived=lambda sizes: {"I": sizes["K"], "T": sizes["N"], "L": sizes["M"]},
    fewest_users=2,
    needs="a circulator needs two users, an element and an antenna",
    structural_scattering=True,
)

LINKS = Schema(
    system=Links,
    arrays={"to_surface": "BTMNt", "from_surface": "BRNrM", "direct": "BRTNrNt", "coupling": "ML"},
    sides={
        "to_surface": Side(
            holds="the channels from the transmitters to the surface",
            option="to_surface_axes",
            shortened=("BMNt", "BTM", "TMNt", "MNt", "TM", "BM", "BT", "M"),
            mistaken=("TMNtB", "MNtB", "TMB"),
            lookalikes=("MT", "BMT", "MTB"),
            lookalike_if="each column is a transmitter",
            common=("TMNtB", "MNtB", "MTB", "TMB"),
            by_terminal=("TMNt", "TMB", "TBM", "TMNtB", "TBMNt"),
        ),
        "from_surface": Side(
            holds="the channels from the surface to the receivers",
            option="from_surface_axes",
            shortened=("BRM", "RNrM", "BRNr", "RM", "BM", "BR", "M"),
            mistaken=("RNrMB", "RMB"),
            lookalikes=("NrM", "BNrM", "NrMB"),
            lookalike_if="the rows are one receiver's antennas",
            common=("RNrMB", "RMB", "NrMB"),
            by_terminal=("RNrM", "RMB", "RBM", "RNrMB", "RBNrM"),
        ),
    },
    levels={"power": "T", "noise": "R", "weights": "S"},
    settings=("streams", "structural_scattering", "frequencies", "fading", "overhears"),
    meaning=_SHARED
    | {"T": "transmitters", "R": "receivers", "Nt": "transmit antennas", "Nr": "receive antennas"},
    users=("T", "R"),
    antennas=("Nt", "Nr"),
    derived=lambda sizes: {**_default_streams(sizes), "L": sizes["M"]},
    fewest_users=1,
    needs="each of these but the draws must be at least 1",
    structural_scattering=False,
)
