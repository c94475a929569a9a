"""Compiled: candidates enter the lanes, wait between stages, and leave as answers.

Up to eight draws go through the stages together. With D of them, candidate c of a stage is head
c // D of draw c % D, and lies in lane c % 8 of pack c // 8.
"""

from typing import Any

from risnet._simd import WIDTH, helper, lane, splat
from risnet.learning.unrolled.state import NO_PREDICTION


@helper
def fill_lane(memory: Any, first: int, place: int, numbers: Any) -> None:
    """Write `numbers` to one lane of the vectors from `first` on."""
    for n in range(numbers.shape[0]):
        memory[(first + n) * WIDTH + place] = numbers[n]


@helper
def reset_state(state: Any, vectors: Any) -> None:
    """What `initial_state` adds to a start. `vectors` is the whole state."""
    for n in range(vectors.shape[0]):
        vectors[n] = splat(0.0)
    for s in range(state.powers.shape[0]):
        state.duals[s] = splat(1.0)
        for j in range(state.powers.shape[0]):
            state.predicted[s, j] = splat(NO_PREDICTION)


@helper
def fetch(memory: Any, first: int, place: int, pool: Any, candidate: int) -> None:
    """Copy a candidate's state from `pool` [packs, vectors, 8] to one lane."""
    pack, source = pool[candidate // WIDTH], candidate % WIDTH
    for n in range(pack.shape[0]):
        memory[(first + n) * WIDTH + place] = pack[n, source]


@helper
def choose(forecast: Any, draws: int, heads: int, kept: int, chosen: Any) -> None:
    """The `kept` most promising of each draw's `heads` candidates, best first."""
    for draw in range(draws):
        for rank in range(kept):
            top = draw
            for candidate in range(draw, heads * draws, draws):
                top = candidate if forecast[candidate] > forecast[top] else top
            chosen[rank * draws + draw], forecast[top] = top, -1.0


@helper
def keep_best(memory: Any, first: int, value: Any, owners: Any, answers: Any, records: Any) -> None:
    """Where a lane's `value` beats the record of its draw in `owners`, make it the answer."""
    for place in range(WIDTH):
        draw = owners[place]
        if lane(value, place) > records[draw]:
            records[draw] = lane(value, place)
            for n in range(answers.shape[1]):
                answers[draw, n] = memory[(first + n) * WIDTH + place]
