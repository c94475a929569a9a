"""Trace Sionna RT's street canyon, and solve a circulator for three users in it.

    pip install sionna-rt
    python examples/sionna_street.py

Without a GPU, Sionna needs LLVM. On Debian, install libllvm19 and set
DRJIT_LIBLLVM_PATH=/usr/lib/x86_64-linux-gnu/libLLVM-19.so.
"""

import math

import numpy as np
import sionna.rt as rt
import torch

import risnet
from risnet.io import from_sionna

SURFACE = [14.0, 9.0, 4.0]  # metres; on the street's north side, facing south
USERS = [[8.0, 1.0, 1.5], [21.0, -4.0, 1.5], [30.0, 3.0, 1.5]]  # their antennas face the surface
CARRIER = 3.5e9
OFFSETS = np.linspace(-10e6, 10e6, 8)  # of the subcarriers, which one surface serves together
ANTENNA = rt.PlanarArray(num_rows=1, num_cols=1, pattern="tr38901", polarization="V")


def trace(senders: list[rt.Transmitter], array: rt.PlanarArray) -> np.ndarray:
    """The frequency response from these senders, each with this array, to the users."""
    scene = rt.load_scene(rt.scene.simple_street_canyon)
    scene.frequency = CARRIER
    scene.tx_array, scene.rx_array = array, ANTENNA
    for sender in senders:
        scene.add(sender)
    for number, position in enumerate(USERS):
        scene.add(rt.Receiver(f"receiver{number}", position, look_at=SURFACE))
    paths = rt.PathSolver()(scene, max_depth=3, samples_per_src=100_000, seed=0)
    return paths.cfr(OFFSETS, normalize_delays=False, out_type="numpy")


def main() -> None:
    surface = rt.Transmitter("surface", SURFACE, orientation=[-math.pi / 2, 0.0, 0.0])
    panel = rt.PlanarArray(num_rows=16, num_cols=16, pattern="iso", polarization="V")
    ris = from_sionna(trace([surface], panel), band=True)
    senders = [rt.Transmitter(f"sender{k}", at, look_at=SURFACE) for k, at in enumerate(USERS)]
    between_users = trace(senders, ANTENNA)

    for cancellation_db in (0, 60):
        direct = from_sionna(
            between_users, surface=None, cancellation_db=cancellation_db, band=True
        )
        channels = risnet.Channels(
            ris, direct, power=0.1, noise=1e-11, frequencies=CARRIER + OFFSETS
        )
        channels = channels.to(torch.complex128)
        # Sionna numbers the elements down each column, so a group of 16 is one column.
        for kind, group_size in [("nr", 256), ("nr", 16), ("d", 1)]:
            solution = risnet.solve(channels, risnet.Architecture(kind, group_size), seed=0)
            sum_rate = risnet.rates(channels, solution).sum(1).mean()
            print(
                f"echo cancelled by {cancellation_db:>2} dB, {kind:>2} in groups of "
                f"{group_size:>3}: sum-rate {sum_rate:.3f} bit/s/Hz"
            )


if __name__ == "__main__":
    main()
