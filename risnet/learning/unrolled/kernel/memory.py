"""The kernel's working memory, carved from one array of numbers.

When the sizes are constants, so is every address, and the compiler can unroll the loops and
keep small matrices in registers. Fields are named as in the torch code, with rows for columns.
"""

import operator
from functools import partial, reduce
from typing import Any, NamedTuple

from numba import intp

from risnet._simd import WIDTH, Buffer, helper
from risnet._simd.compile import emits
from risnet._simd.lanes import COMPLEX, REAL
from risnet._simd.values import Array
from risnet.learning.unrolled.controller import CORRECTIONS, FEATURES


class Sizes(NamedTuple):
    """The sizes of a problem and of the controller."""

    streams: int
    transmitters: int
    receivers: int
    sending: int  # Nt
    hearing: int  # Nr
    groups: int
    size: int
    rank: int  # The rows of a group that are not zero.
    width: int
    unknowns: int  # Of the exact step: 2S², or 0 if no stage takes it.


class Problem(NamedTuple):
    """`Scaled`. Its lanes lie at the start of the memory, in this order."""

    senders: Buffer  # [G, T, Nt, r]
    receivers: Buffer  # [G, R, Nr, r]
    direct: Buffer
    weights: Buffer
    errors: Buffer
    noise: Buffer
    transmitter_of: Buffer  # [S] whole numbers
    receiver_of: Buffer
    siblings: Buffer  # [S] numbers: how many streams share this one's budget


class LayerState(NamedTuple):
    """Its lanes follow the problem's, in this order."""

    blocks: Buffer
    precoders: Buffer
    combiners: Buffer
    powers: Buffer
    velocity: Buffer  # Its first r columns. The rest follow from skewness, or are zero.
    multipliers: Buffer  # With the wanted gains' gradients on the diagonal.
    predicted: Buffer
    gradient_norms: Buffer
    damped_length: Buffer
    sinr: Buffer
    priorities: Buffer
    duals: Buffer


class View(NamedTuple):
    """`View`, with H by receiver and transmitter, and the change that momentum makes."""

    effective: Buffer
    sent: Buffer
    heard: Buffer
    returned: Buffer
    gains: Buffer
    momentum_change: Buffer
    precoder_slopes: Buffer
    combiner_slopes: Buffer
    row: Buffer
    strengths: Buffer
    sent_energy: Buffer
    heard_energy: Buffer
    surface_bound: Buffer
    bound: Buffer


class Slopes(NamedTuple):
    """`Slopes`, what they are computed from, and room for the powers' updates."""

    leakage: Buffer
    weights: Buffer
    error_factor: Buffer  # The factor on each stream's errors.
    received: Buffer
    disturbance: Buffer
    sinr: Buffer
    benefit: Buffer
    cost: Buffer
    signal_slope: Buffer
    rate: Buffer
    levels: Buffer
    prices: Buffer
    totals: Buffer  # [T]


class Neurons(NamedTuple):
    """The controller's activations."""

    features: Buffer
    hidden: Buffer
    mixed: Buffer
    pooled: Buffer
    corrections: Buffer


class Step(NamedTuple):
    """The terms of a step, and room for the gradient by one block."""

    step_size: Buffer
    beam_step_size: Buffer
    inverse_penalty: Buffer
    gradient: Buffer
    turn: Buffer
    square: Buffer
    mixed: Buffer


class Exact(NamedTuple):
    """The exact step's linear system."""

    grams: Buffer
    jacobian: Buffer
    system: Buffer
    vectors: Buffer


class ConjugateGradients(NamedTuple):
    """The vectors of conjugate gradients, each [S, S]."""

    residual: Buffer
    direction: Buffer
    response: Buffer
    scale: Buffer


class Beams(NamedTuple):
    """Room for one MMSE beam."""

    channels: Buffer
    covariance: Buffer
    precoder: Buffer
    combiner: Buffer


@emits
def _take(emitter: Any, memory: Any, start: Any, shape: Any, vectors: int) -> Any:
    times, element = partial(emitter.call, operator.mul), COMPLEX if vectors == 2 else REAL
    first = emitter.builder.gep(memory.data, [emitter.pack(times(start, WIDTH), intp)], True)
    data = emitter.builder.bitcast(first, emitter.context.get_value_type(element).as_pointer())
    end = emitter.call(operator.add, start, reduce(times, shape, vectors))
    return Array(element, data, shape), end


@helper
def reals(memory: Any, start: int, shape: Any) -> Any:
    """Real lanes that begin at vector `start` of `memory`, and the vector after them."""
    return _take(memory, start, shape, 1)


@helper
def complexes(memory: Any, start: int, shape: Any) -> Any:
    """Likewise, complex lanes."""
    return _take(memory, start, shape, 2)


@helper
def carve_problem(memory: Any, sizes: Sizes, routes: Any) -> Any:
    """The `Problem`, and where it ends."""
    streams, transmitters, receivers, sending, hearing, groups, _, rank, _, _ = sizes
    senders, end = complexes(memory, 0, (groups, transmitters, sending, rank))
    listeners, end = complexes(memory, end, (groups, receivers, hearing, rank))
    direct, end = complexes(memory, end, (receivers, transmitters, hearing, sending))
    weights, end = reals(memory, end, (streams,))
    errors, end = reals(memory, end, (streams, streams))
    noise, end = reals(memory, end, (1,))
    return Problem(
        senders, listeners, direct, weights, errors, noise, routes[0], routes[1], routes[2]
    ), end


@helper
def carve_state(memory: Any, end: int, sizes: Sizes) -> Any:
    """The `LayerState`, and where it ends."""
    streams, _, _, sending, hearing, groups, size, rank, _, _ = sizes
    blocks, end = complexes(memory, end, (groups, size, size))
    precoders, end = complexes(memory, end, (streams, sending))
    combiners, end = complexes(memory, end, (streams, hearing))
    powers, end = reals(memory, end, (streams,))
    velocity, end = complexes(memory, end, (groups, size, rank))
    multipliers, end = complexes(memory, end, (streams, streams))
    predicted, end = reals(memory, end, (streams, streams))
    gradient_norms, end = reals(memory, end, (groups,))
    damped_length, end = reals(memory, end, (1,))
    each, end = reals(memory, end, (3, streams))
    return LayerState(
        blocks, precoders, combiners, powers, velocity, multipliers, predicted, gradient_norms,
        damped_length, each[0], each[1], each[2],
    ), end  # fmt: skip


@helper
def carve_scratch(memory: Any, end: int, sizes: Sizes) -> Any:
    """All that is not kept between stages, and where it ends."""
    streams, transmitters, receivers, sending, hearing, groups, size, rank, width, unknowns = sizes
    most = max(sending, hearing)
    effective, end = complexes(memory, end, (receivers, transmitters, hearing, sending))
    waves, end = complexes(memory, end, (2, groups, streams, rank))
    returned, end = complexes(memory, end, (groups, streams, size))
    gains, end = complexes(memory, end, (5, streams, streams))
    precoder_slopes, end = complexes(memory, end, (streams, streams, sending))
    combiner_slopes, end = complexes(memory, end, (streams, streams, hearing))
    row, end = complexes(memory, end, (size,))
    pairs, end = reals(memory, end, (4, streams, streams))
    energies, end = reals(memory, end, (2, groups, streams))
    each, end = reals(memory, end, (14, streams))
    totals, end = reals(memory, end, (transmitters,))
    features, end = reals(memory, end, (streams, FEATURES))
    hidden, end = reals(memory, end, (2, streams, width))
    pooled, end = reals(memory, end, (2, width))
    corrections, end = reals(memory, end, (streams, CORRECTIONS))
    step_size, end = reals(memory, end, (groups,))
    gradients, end = complexes(memory, end, (2, size, rank))
    square, end = complexes(memory, end, (rank, rank))
    mixed, end = complexes(memory, end, (streams,))
    channels, end = complexes(memory, end, (streams, most))
    covariance, end = complexes(memory, end, (most, most))
    precoder, end = complexes(memory, end, (sending,))
    combiner, end = complexes(memory, end, (hearing,))
    grams, end = complexes(memory, end, (6, streams, streams))
    vectors, end = reals(memory, end, (4, unknowns))
    system, end = reals(memory, end, (unknowns, unknowns))
    jacobian, end = reals(memory, end, (unknowns, groups if size == 1 else 0))
    return (
        View(
            effective, waves[0], waves[1], returned, gains[0], gains[1], precoder_slopes,
            combiner_slopes, row, pairs[0], energies[0], energies[1], each[0], each[1],
        ),
        Slopes(
            pairs[1], each[2], each[3], each[4], each[5], each[6], each[7], each[8], each[9],
            each[10], each[11], each[12], totals,
        ),
        Neurons(features, hidden[0], hidden[1], pooled, corrections),
        Step(step_size, each[13], pairs[2], gradients[0], gradients[1], square, mixed),
        Exact(grams, jacobian, system, vectors),
        ConjugateGradients(gains[2], gains[3], gains[4], pairs[3]),
        Beams(channels, covariance, precoder, combiner),
        end,
    )  # fmt: skip
