"""The plain baseline: a perceptron from raw channels to a `ScatteringHead`."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from risnet.errors import check_count
from risnet.learning.configurator import Configurator
from risnet.learning.sizes import check_sizes, size_options
from risnet.surface.layers.head import ScatteringHead
from risnet.surface.linalg.maps import diagonal_blocks
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.frames import restore
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.base import System, to_streams
from risnet.system.configuration import Configuration
from risnet.system.gains import best_combiners
from risnet.system.problem.problem import Point
from risnet.system.problem.reduction import Reduction
from risnet.system.streams import Streams


class MLP(Configurator):
    """A perceptron for one size of system. It knows nothing of the problem's structure.

    Args:
        elements: M.
        users: K.
        antennas: N.
        width: Neurons in each hidden layer.
        depth: Hidden layers.
        links: [T, Nt, R, Nr, S], to serve `Links` of these sizes and not a circulator.

    Example:
        >>> import risnet
        >>> network = MLP(risnet.Architecture("r"), elements=8, width=16)
        >>> network(risnet.Scenario(elements=8).sample(4, seed=0)).scattering.shape
        torch.Size([4, 8, 8])
    """

    fixed_size = True

    def __init__(
        self,
        architecture: Architecture,
        objective: str = "sum_rate",
        power_control: bool = True,
        *,
        elements: int = 16,
        users: int = 3,
        antennas: int = 1,
        width: int = 256,
        depth: int = 3,
        links: Sequence[int] | None = None,
    ) -> None:
        options = size_options(elements, users, antennas, links)
        options |= {"width": check_count("width", width), "depth": check_count("depth", depth)}
        super().__init__(architecture, objective, power_control, **options)
        self.shape = (users, elements, antennas)
        t, nt, r, nr, streams = links or (users, antennas, users, antennas, users)
        # A circulator's users send and receive on the same channels.
        vectors = t * nt + (r * nr if links else 0)
        inputs = (2 * vectors * elements + 1 + bool(links)) + (2 * t * nt * r * nr + 1) + streams
        self.body = nn.Sequential()
        for size in (inputs, *[width] * (depth - 1)):
            self.body.extend([nn.Linear(size, width), nn.SiLU()])
        self.head = ScatteringHead(width, elements, architecture)
        self.transmit = nn.Linear(width, streams * (2 * nt + 1))

    def configure(self, channels: System) -> Configuration:
        check_sizes("MLP", self.options, channels)
        reduction = Reduction(channels, self.architecture, reduce=False)
        problem = reduction.problem
        sides = [problem.senders, problem.receivers][: 1 + ("links" in self.options)]
        inputs = [part for array in (*sides, problem.direct) for part in _level_and_shape(array)]
        hidden = self.body(torch.cat([*inputs, problem.weights], -1).to(self.transmit.weight))

        dense = self.head(hidden).to(channels.dtype)
        blocks = diagonal_blocks(dense, problem.block_size)
        blocks = restore(blocks, problem.symmetric, rough=False)
        precoders = self._precoders(self.transmit(hidden).to(problem.weights), problem.streams)
        precoders = to_streams(channels, precoders, -2)
        combiners = best_combiners(problem.effective(blocks), precoders)
        return reduction.lift(Point(blocks, precoders, combiners))

    def _precoders(self, outputs: Tensor, streams: Streams) -> Tensor:
        """[B, S, Nt]. Those of one transmitter have a norm of at most 1 together."""
        outputs = outputs.unflatten(-1, (len(streams), -1))
        antennas = outputs.shape[-1] // 2
        real, imag, level = outputs.split([antennas, antennas, 1], -1)
        directions = torch.complex(real + 1, imag)
        directions = directions * inverse_root(squared_magnitude(directions).sum(-1, keepdim=True))
        if not streams.share_budgets:
            return directions * (level + 2).sigmoid() if self.power_control else directions
        amplitudes = (level + 2).sigmoid()
        totals = streams.totals(amplitudes.squeeze(-1).square()).unsqueeze(-1)
        return (
            directions * amplitudes * totals.clamp(min=1 if self.power_control else 1e-30).rsqrt()
        )


def _level_and_shape(channels: Tensor) -> tuple[Tensor, Tensor]:
    """The logarithm of each draw's mean power [B, 1], and its entries at unit power."""
    flat = channels.flatten(1)
    power = squared_magnitude(flat).mean(-1, keepdim=True) + 1e-12
    return power.log() / 10, torch.cat([flat.real, flat.imag], -1) * power.rsqrt()
