"""The kernel's arguments.

There are F channels, S streams and L listeners: each stream's receiver, and then any eavesdroppers.
The P receiving antennas are numbered through. `d_x` is the gradient of x.
"""

from typing import NamedTuple

from risnet._simd import Buffer
from risnet.solvers.lbfgs.stage import MEMORY
from risnet.solvers.lbfgs.variables import Variables
from risnet.system.sizes import Sizes


class Data(NamedTuple):
    """The problem in every draw, over the rows of the surface that the channels meet."""

    senders: Buffer  # [B, F, T, Nt, rows]
    receivers: Buffer  # [B, F, P, rows]
    direct: Buffer  # [B, F, T, Nt, P]
    weights: Buffer  # [B, S]
    noise_floor: Buffer  # [B, S], as in `Variables`
    transmitters: Buffer  # [S], of each stream
    budgets: Buffer  # [F S], the one that each stream on each channel draws on
    multiplexed: Buffer  # [S], 1 where another stream shares the link
    listening: Buffer  # [L], each listener's receiver
    wanted: Buffer  # [L], and the stream that its combiner is set for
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
    share: float  # What one channel counts for in a budget: 1/F on a band, and else 1.
    stretch: float  # √F, from a variable to its level.


class Jobs(NamedTuple):
    """The arrays of `Packs` and `Ascent`. The kernel moves the vectors in place."""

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

    raw_directions: Buffer  # [F S, Nt]
    levels: Buffer  # [F S]
    raw_combiners: Buffer  # [F S, Nr], or empty for MMSE
    d_raw_directions: Buffer
    d_levels: Buffer
    d_raw_combiners: Buffer
    directions: Buffer  # [F S, Nt], of unit length
    direction_scales: Buffer  # [F S], one over their raw length
    raw_amplitudes: Buffer  # [F S], a
    slopes: Buffer  # [F S], da / dθ
    factors: Buffer  # By budget, from a to the amplitude
    pulls: Buffer  # By budget, Σ amplitude · d_amplitude
    amplitudes: Buffer  # [F S]
    d_amplitudes: Buffer
    precoders: Buffer  # [F S, Nt]
    combiners: Buffer  # [F, L, n], on the n directions that a receiver hears anything from
    combiner_scales: Buffer  # [F S]
    covariance: Buffer  # [n, n]


class Waves(NamedTuple):
    """Each stream on its way from the surface to the combiners."""

    incident: Buffer  # [F S, rows]
    d_incident: Buffer
    scattered: Buffer  # [F S, rows]
    d_scattered: Buffer
    heard: Buffer  # [F, S, P]
    d_heard: Buffer
    bases: Buffer  # [F, R, S, Nr], of what each receiver hears; with R = 0 unless Nr > S
    projected: Buffer  # [F, S, R n], `heard` in those bases, or else `heard` itself
    d_projected: Buffer
    gains: Buffer  # [F, L, S]


class Scores(NamedTuple):
    """From the gains' powers to the objective."""

    powers: Buffer  # [F, L, S]
    d_powers: Buffer
    noise: Buffer  # [L], the softening: it multiplies the noise, and the wanted power too
    rates: Buffer  # [S], the means over F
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


def make_beams(sizes: Sizes, variables: Variables, memory: Memory) -> Beams:
    """Zeros, and views of `memory`."""
    real, lanes = Buffer.real_lanes, Buffer.complex_lanes
    count, sending = sizes.samples * sizes.streams, sizes.transmit_antennas
    hearing, budgets = _directions(sizes, variables), sizes.samples * sizes.transmitters

    def views(vector: Buffer) -> tuple[Buffer, Buffer, Buffer]:
        return (
            vector.part(variables.directions.start, count, sending),
            vector.part(variables.levels.start, count),
            vector.part(variables.levels.stop, count * variables.free_combiners, hearing),
        )

    return Beams(
        *views(memory.trial),
        *views(memory.d_trial),
        directions=lanes(count, sending),
        direction_scales=real(count),
        raw_amplitudes=real(count),
        slopes=real(count),
        factors=real(budgets),
        pulls=real(budgets),
        amplitudes=real(count),
        d_amplitudes=real(count),
        precoders=lanes(count, sending),
        combiners=lanes(sizes.samples, len(variables.wanted), hearing),
        combiner_scales=real(count),
        covariance=lanes(hearing, hearing),
    )


def make_waves(sizes: Sizes, variables: Variables, rows: int) -> Waves:
    """Zeros."""
    lanes, samples, streams = Buffer.complex_lanes, sizes.samples, sizes.streams
    hearing, receivers = _directions(sizes, variables), sizes.receivers
    fewer = hearing < sizes.receive_antennas
    heard = [lanes(samples, streams, receivers * sizes.receive_antennas) for _ in range(2)]
    projected = [lanes(samples, streams, receivers * hearing) for _ in range(2)] if fewer else heard
    return Waves._make(
        [
            *(lanes(samples * streams, rows) for _ in range(4)),
            *heard,
            lanes(samples, receivers * fewer, streams, sizes.receive_antennas),
            *projected,
            lanes(samples, len(variables.wanted), streams),
        ]
    )


def make_scores(samples: int, listeners: int, streams: int) -> Scores:
    """Zeros, and no softening."""
    real = Buffer.real_lanes
    noise = real(listeners)
    noise.array[...] = 1
    powers = (real(samples, listeners, streams) for _ in range(2))
    return Scores._make([*powers, noise, *(real(streams) for _ in range(3))])


def _directions(sizes: Sizes, variables: Variables) -> int:
    """n. An MMSE combiner lies in the span of the S streams' arrivals."""
    antennas = sizes.receive_antennas
    return antennas if variables.free_combiners else min(antennas, sizes.streams)
