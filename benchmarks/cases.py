"""Cases: channels, each with the best rates known for every kind of surface.

`benchmarks.suite` makes the usual ones. In a folder for `--cases`, a case is an .npz file with
`ris`, `direct`, `power`, `noise`, `structural_scattering`, `group_size`, and `best_nr`, `best_r`
and `best_d`: the best mean rate per link of each draw.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from risnet import Architecture, Channels
from risnet.errors import InputError
from risnet.surface.sets.architecture import KINDS


@dataclass(frozen=True)
class Case:
    channels: Channels
    group_size: int
    best: dict[str, Tensor]
    hard: bool = False

    def architecture(self, kind: str) -> Architecture:
        return Architecture(kind, None if kind == "d" else self.group_size)

    def share(self, kind: str, rates: Tensor) -> float:
        """Mean of `rates` [B, K] over the mean of the best known, on the first B draws."""
        return float(rates.mean() / self.best[kind][: len(rates)].mean())

    def draw_shares(self, kind: str, rates: Tensor) -> Tensor:
        """The share of each of the first B draws, [B]."""
        return rates.mean(1) / self.best[kind][: len(rates)]


def load_cases(folder: Path) -> dict[str, Case]:
    """Every case in `folder`, by name."""
    cases = {}
    for path in sorted(folder.glob("*.npz")):
        with np.load(path, allow_pickle=False) as arrays:
            if "best_nr" not in arrays:
                continue
            channels = Channels(
                arrays["ris"],
                arrays["direct"],
                power=float(arrays["power"]),
                noise=float(arrays["noise"]),
                structural_scattering=bool(arrays["structural_scattering"]),
            )
            best = {kind: torch.from_numpy(arrays[f"best_{kind}"]) for kind in KINDS}
            cases[path.stem] = Case(channels, int(arrays["group_size"]), best)
    if not cases:
        raise InputError(f"{folder} holds no .npz file with best_nr; see benchmarks/cases.py")
    return cases
