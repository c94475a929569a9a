"""Compiled: the gains and their slopes."""

from typing import Any

from risnet._simd import abs2, dot, helper, splat, sqrt
from risnet.learning.unrolled.state import EPSILON


@helper
def has_beams(state: Any) -> bool:
    """Whether either side has several antennas."""
    return state.precoders.shape[1] > 1 or state.combiners.shape[1] > 1


@helper
def find_effective(problem: Any, state: Any, view: Any) -> None:
    """H between each transmitter and each receiver."""
    groups, transmitters, sending, rank = problem.senders.shape
    receivers, hearing = problem.receivers.shape[1:3]
    for g in range(groups):
        so_far = view.effective if g else problem.direct
        for t in range(transmitters):
            for q in range(sending):
                for m in range(rank):
                    view.row[m] = dot(problem.senders[g, t, q], state.blocks[g, m])
                for r in range(receivers):
                    for p in range(hearing):
                        through = dot(problem.receivers[g, r, p], view.row)
                        view.effective[r, t, p, q] = so_far[r, t, p, q] + through


@helper
def find_departures(problem: Any, state: Any, view: Any) -> None:
    """wᴴH, into `precoder_slopes`, and from it the gains and their strengths."""
    streams, sending = state.precoders.shape
    for s in range(streams):
        for j in range(streams):
            channel = view.effective[problem.receiver_of[s], problem.transmitter_of[j]]
            gain = splat(0j)
            for q in range(sending):
                leaving = splat(0j)
                for p in range(channel.shape[0]):
                    leaving += state.combiners[s, p].conjugate() * channel[p, q]
                view.precoder_slopes[s, j, q] = leaving
                gain += leaving * state.precoders[j, q]
            view.gains[s, j], view.strengths[s, j] = gain, abs2(gain)


@helper
def find_waves(problem: Any, state: Any, view: Any) -> None:
    """The waves that the beams send and hear, and the bounds on the wanted gains."""
    groups, streams, rank = view.sent.shape
    for s in range(streams):
        t, r = problem.transmitter_of[s], problem.receiver_of[s]
        precoder, combiner = state.precoders[s], state.combiners[s]
        surface_bound, fixed = splat(0.0), splat(0j)
        for g in range(groups):
            sending = hearing = splat(0.0)
            for m in range(rank):
                sent = heard = splat(0j)
                for p in range(precoder.shape[0]):
                    sent += problem.senders[g, t, p, m] * precoder[p]
                for p in range(combiner.shape[0]):
                    heard += problem.receivers[g, r, p, m] * combiner[p].conjugate()
                view.sent[g, s, m], view.heard[g, s, m] = sent, heard
                sending, hearing = sending + abs2(sent), hearing + abs2(heard)
            view.sent_energy[g, s], view.heard_energy[g, s] = sending, hearing
            surface_bound += sqrt(sending * hearing + EPSILON)
        for p in range(combiner.shape[0]):
            fixed += combiner[p].conjugate() * dot(problem.direct[r, t, p], precoder)
        view.surface_bound[s], view.bound[s] = (
            surface_bound,
            surface_bound + sqrt(abs2(fixed) + EPSILON),
        )


@helper
def find_returned(state: Any, view: Any) -> None:
    """Φᵀb."""
    groups, streams, rank = view.sent.shape
    for g in range(groups):
        for s in range(streams):
            for m in range(state.blocks.shape[1]):
                total = state.blocks[g, 0, m] * view.heard[g, s, 0]
                for q in range(1, rank):
                    total += state.blocks[g, q, m] * view.heard[g, s, q]
                view.returned[g, s, m] = total


@helper
def find_gains(problem: Any, view: Any) -> None:
    """The gains between single antennas, and their strengths."""
    groups, streams, _ = view.sent.shape
    for s in range(streams):
        for j in range(streams):
            gain = problem.direct[problem.receiver_of[s], problem.transmitter_of[j], 0, 0]
            for g in range(groups):
                gain += dot(view.sent[g, j], view.returned[g, s])
            view.gains[s, j], view.strengths[s, j] = gain, abs2(gain)


@helper
def find_beam_slopes(problem: Any, state: Any, view: Any) -> None:
    """How the gains change as precoders and combiners turn. Follows `find_departures`."""
    streams, sending = state.precoders.shape
    for s in range(streams):
        for j in range(streams):
            channel = view.effective[problem.receiver_of[s], problem.transmitter_of[j]]
            gain, precoder = view.gains[s, j], state.precoders[j]
            for q in range(sending):
                view.precoder_slopes[s, j, q] -= gain * precoder[q].conjugate()
            for p in range(channel.shape[0]):
                arriving = dot(channel[p], precoder)
                view.combiner_slopes[s, j, p] = arriving - gain * state.combiners[s, p]


@helper
def add_change(view: Any, g: int, turn: Any, change: Any) -> None:
    """Add to `change` [S, S] what the generator `turn` [n, r] of one block does to the gains."""
    streams, size = view.returned.shape[1:]
    for j in range(streams):
        for m in range(size):
            view.row[m] = dot(turn[m], view.sent[g, j])
        for s in range(streams):
            change[s, j] += dot(view.returned[g, s], view.row)


@helper
def clear(matrix: Any) -> None:
    """Set a complex matrix to zero."""
    for s in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[s, j] = splat(0j)
