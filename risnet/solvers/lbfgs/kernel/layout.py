"""The kernel's arguments.

There are S streams and L listeners: each stream's receiver, and then any eavesdroppers. The P
receiving antennas are numbered through, eavesdroppers last. `d_x` is the gradient of x.
"""

from typing import NamedTuple

from risnet._simd import Buffer
from risnet.solvers.lbfgs.stage import MEMORY
from risnet.solvers.lbfgs.variables import Variables
from risnet.system.problem.problem import Problem


class Data(NamedTuple):
    """The problem in every draw, over the rows of the surface that the channels meet."""

    senders: Buffer  # [B, T, Nt, rows]
    receivers: Buffer  # [B, P, rows]
    direct: Buffer  # [B, T, Nt, P]
    weights: Buffer  # [B, S]
    quiet: Buffer  # [B, S], as in `Variables`
    transmitters: Buffer  # [S], of each stream
    multiplexed: Buffer  # [S], 1 where another stream shares the link
    antennas: Buffer  # [L], each listener's first
    overhears: Buffer  # [L, S], 1 where a listener must not decode a stream
    stop: Buffer  # [1], raised to abandon the call


class Settings(NamedTuple):
    """The numbers that steer the kernel. None of them causes another compilation."""

    objective: int
    power_control: bool
    hold_powers: bool
    hold_directions: bool
    sharpness: float
    tolerance: float
    memory: int


class Jobs(NamedTuple):
    """The arrays of `Packs` and `Climb`. The kernel moves the vectors in place."""

    draws: Buffer
    vectors: Buffer
    softening: Buffer  # Empty for the true problem.
    values: Buffer
    history: Buffer
    iterations: Buffer  # The iteration of convergence, or one past the last.


class Memory(NamedTuple):
    """The state of L-BFGS, as vectors [D] of eight lanes."""

    trial: Buffer  # Where the next evaluation is.
    d_trial: Buffer
    position: Buffer  # The best point so far.
    gradient: Buffer
    steps: Buffer  # [MEMORY, D]
    changes: Buffer  # [MEMORY, D], of the gradient along each step
    inverses: Buffer  # [MEMORY], one over the curvature along each step
    shares: Buffer  # [MEMORY], the α of the two-loop recursion


class Beams(NamedTuple):
    """Precoders and combiners on their way from the variables. The first six are views."""

    raw_directions: Buffer  # [S, Nt]
    levels: Buffer  # [S]
    raw_combiners: Buffer  # [S, Nr], or empty for MMSE
    d_raw_directions: Buffer
    d_levels: Buffer
    d_raw_combiners: Buffer
    directions: Buffer  # [S, Nt], of unit length
    direction_scales: Buffer  # [S], one over their raw length
    raw_amplitudes: Buffer  # [S], a
    slopes: Buffer  # [S], da / dθ
    factors: Buffer  # [T], from a to the amplitude
    pulls: Buffer  # [T], Σ amplitude · d_amplitude
    amplitudes: Buffer  # [S]
    d_amplitudes: Buffer
    precoders: Buffer  # [S, Nt]
    combiners: Buffer  # [S, Nr]
    combiner_scales: Buffer  # [S]
    covariance: Buffer  # [Nr, Nr]


class Waves(NamedTuple):
    """Each stream on its way from the surface to the rates."""

    incident: Buffer  # [S, rows]
    d_incident: Buffer
    scattered: Buffer  # [S, rows]
    d_scattered: Buffer
    heard: Buffer  # [S, P]
    d_heard: Buffer
    gains: Buffer  # [L, S]
    powers: Buffer  # [L, S]
    d_powers: Buffer
    noise: Buffer  # [L], the softening: it multiplies the noise, and the wanted power too
    rates: Buffer  # [S]
    d_rates: Buffer
    d_margins: Buffer  # [S], for a secrecy rate


def make_memory(size: int) -> Memory:
    """Zeros, for vectors of `size` variables."""
    real, lanes = Buffer.real_lanes, Buffer.complex_lanes
    return Memory(
        trial=lanes(size),
        d_trial=lanes(size),
        position=lanes(size),
        gradient=lanes(size),
        steps=lanes(MEMORY, size),
        changes=lanes(MEMORY, size),
        inverses=real(MEMORY),
        shares=real(MEMORY),
    )


def make_beams(problem: Problem, variables: Variables, memory: Memory) -> Beams:
    """Zeros, and views of `memory`."""
    real, lanes = Buffer.real_lanes, Buffer.complex_lanes
    streams, (transmitters, hearing, sending) = len(problem.streams), problem.direct.shape[2:]

    def views(vector: Buffer) -> tuple[Buffer, Buffer, Buffer]:
        return (
            vector.part(variables.directions.start, streams, sending),
            vector.part(variables.levels.start, streams),
            vector.part(variables.levels.stop, streams * variables.free_combiners, hearing),
        )

    return Beams(
        *views(memory.trial),
        *views(memory.d_trial),
        directions=lanes(streams, sending),
        direction_scales=real(streams),
        raw_amplitudes=real(streams),
        slopes=real(streams),
        factors=real(transmitters),
        pulls=real(transmitters),
        amplitudes=real(streams),
        d_amplitudes=real(streams),
        precoders=lanes(streams, sending),
        combiners=lanes(streams, hearing),
        combiner_scales=real(streams),
        covariance=lanes(hearing, hearing),
    )


def make_waves(listeners: int, streams: int, antennas: int, rows: int) -> Waves:
    """Zeros."""
    real, lanes = Buffer.real_lanes, Buffer.complex_lanes
    return Waves(
        incident=lanes(streams, rows),
        d_incident=lanes(streams, rows),
        scattered=lanes(streams, rows),
        d_scattered=lanes(streams, rows),
        heard=lanes(streams, antennas),
        d_heard=lanes(streams, antennas),
        gains=lanes(listeners, streams),
        powers=real(listeners, streams),
        d_powers=real(listeners, streams),
        noise=real(listeners),
        rates=real(streams),
        d_rates=real(streams),
        d_margins=real(streams),
    )
