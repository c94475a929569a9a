"""The benchmarks' own cases: channels from seeds, and a stored table of their best known rates.

The table, `best_known.json`, is {"version": 1, "cases": {name: entry}}. An entry holds the
`fingerprint` of its channels, the `seeds` that were pooled, and for `nr`, `r` and `d` the best mean
rate per link of each draw. `python -m benchmarks.renew` writes it.
"""

import json
import zlib
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from benchmarks.cases import Case
from risnet import Channels, Configuration, Scenario, rates
from risnet.errors import InputError
from risnet.io.atomic import atomic_write
from risnet.surface.sets.architecture import KINDS

TABLE = Path(__file__).with_name("best_known.json")
VERSION = 1
DRAWS = 16

Entry = dict[str, Any]


class Recipe(NamedTuple):
    scenario: Scenario
    group_size: int | None = None  # Of `nr` and `r`; None is fully connected.


_anywhere = partial(Scenario, angles=None)
EASY = {
    "paper": Recipe(Scenario(24)),
    "large": Recipe(_anywhere(96, power_dbm=22)),
    "rayleigh": Recipe(_anywhere(20, power_dbm=30, rician_factor=0, structural_scattering=False)),
    "blocked": Recipe(_anywhere(40, direct_links=True, blockage_db=20)),
    "antennas": Recipe(_anywhere(12, antennas=2, power_dbm=24)),
    "groups": Recipe(_anywhere(24, users=4, power_dbm=26), group_size=3),
}
HARD = {
    "unequal": Recipe(_anywhere(24, users=4, distance=(6, 18, 45, 90), power_dbm=26)),
    "direct": Recipe(_anywhere(28, users=4, direct_links=True, direct_exponent=3, power_dbm=28)),
    "echoes": Recipe(_anywhere(20, antennas=2, self_interference_db=25, power_dbm=32)),
    "crowd": Recipe(_anywhere(20, users=7, power_dbm=33)),
    "high_snr": Recipe(_anywhere(24, users=4, power_dbm=55)),
    "high_snr_mimo": Recipe(_anywhere(12, antennas=2, direct_links=True, power_dbm=45)),
}
RECIPES = EASY | HARD


def load_suite(table: Path = TABLE) -> dict[str, Case]:
    """Every case of the suite, by name."""
    entries = read_table(table)
    if missing := [name for name in RECIPES if name not in entries]:
        raise InputError(f"{table} lacks {', '.join(missing)}; run python -m benchmarks.renew")
    return {name: make_case(name, entries[name]) for name in RECIPES}


def make_case(name: str, entry: Entry | None) -> Case:
    """Draw a case's channels, and check that they are those of `entry`. None has rates of zero."""
    scenario, group_size = RECIPES[name]
    channels = scenario.sample(DRAWS, seed=zlib.crc32(name.encode()))
    best = {kind: np.array(entry[kind]) if entry else np.zeros(DRAWS) for kind in KINDS}
    tensors = {kind: torch.from_numpy(values) for kind, values in best.items()}
    case = Case(channels, group_size or scenario.elements, tensors, name in HARD)
    if entry and not np.allclose(fingerprint(case), entry["fingerprint"], rtol=1e-8, atol=0):
        raise InputError(
            f"the channels of {name!r} are not those of its best known rates: its recipe, "
            "Scenario.sample, torch's generator or the rate function has changed. If that is "
            f"meant, delete its entry from {TABLE.name} and run python -m benchmarks.renew {name}"
        )
    return case


def fingerprint(case: Case) -> list[float]:
    """Numbers that move with the problem. A hash would also move with a platform's rounding."""
    channels = case.channels
    by_draw = rates(channels, _fixed_configuration(channels)).mean(1)
    in_order = by_draw @ torch.linspace(1, 2, len(channels), dtype=by_draw.dtype)
    return [case.group_size, float((channels.power / channels.noise).mean()), float(in_order)]


def _fixed_configuration(channels: Channels) -> Configuration:
    def chirp(size: int) -> torch.Tensor:
        return (1j * torch.arange(size, dtype=torch.float64).square()).exp()

    beams = chirp(channels.antennas).expand(len(channels), channels.users, -1)
    beams = beams / channels.antennas**0.5
    scattering = chirp(channels.elements).diag().expand(len(channels), -1, -1)
    return Configuration(scattering, beams * channels.power.sqrt()[..., None], beams)


def read_table(table: Path) -> dict[str, Entry]:
    """The entries by name; none if there is no such file."""
    if not table.exists():
        return {}
    stored = json.loads(table.read_text("utf-8"))
    if stored.get("version") != VERSION:
        raise InputError(f"{table} has version {stored.get('version')}; this code reads {VERSION}")
    return stored["cases"]


def write_table(table: Path, entries: dict[str, Entry]) -> None:
    """One list to a line, so that a diff shows which case and kind rose."""
    cases = ",\n".join(
        f' "{name}": {{\n'
        + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entry.items())
        + "\n }"
        for name, entry in entries.items()
    )
    with atomic_write(table, overwrite=True) as temporary:
        temporary.write_text(f'{{"version": {VERSION}, "cases": {{\n{cases}\n}}}}\n', "utf-8")
