"""The plain baseline: a perceptron from raw channels to a `ScatteringHead`."""

import torch
from torch import Tensor, nn

from risnet.errors import InputError, check_count
from risnet.learning.configurator import Configurator
from risnet.learning.precision import restore
from risnet.surface.architecture import Architecture
from risnet.surface.head import ScatteringHead
from risnet.surface.maps import diagonal_blocks
from risnet.system.arrays import inverse_root, squared_magnitude
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration
from risnet.system.gains import best_combiners
from risnet.system.problem import Point
from risnet.system.reduction import Reduction


class MLP(Configurator):
    """A perceptron for one size of system. It knows nothing of the problem's structure.

    Args:
        elements: M.
        users: K.
        antennas: N.
        width: Neurons in each hidden layer.
        depth: Hidden layers.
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
    ) -> None:
        sizes = dict(elements=elements, users=users, antennas=antennas, width=width, depth=depth)
        checked = {name: check_count(name, size) for name, size in sizes.items()}
        super().__init__(architecture, objective, power_control, **checked)
        self.shape = (users, elements, antennas)
        streams = users * antennas
        inputs = (2 * streams * elements + 1) + (2 * streams**2 + 1) + users
        self.body = nn.Sequential()
        for size in (inputs, *[width] * (depth - 1)):
            self.body.extend([nn.Linear(size, width), nn.SiLU()])
        self.head = ScatteringHead(width, elements, architecture)
        self.transmit = nn.Linear(width, users * (2 * antennas + 1))

    def configure(self, channels: Channels) -> Configuration:
        if channels.ris.shape[1:] != self.shape:
            raise InputError(
                f"this MLP was built for [K, M, N] = {list(self.shape)}, and the channels have "
                f"{list(channels.ris.shape[1:])}; train one for that size, or use model=unrolled"
            )
        reduction = Reduction(channels, self.architecture, reduce=False)
        problem = reduction.problem
        inputs = [*_level_and_shape(problem.senders), *_level_and_shape(problem.direct)]
        hidden = self.body(torch.cat([*inputs, problem.weights], -1).to(self.transmit.weight))

        dense = self.head(hidden).to(channels.dtype)
        blocks = diagonal_blocks(dense, problem.block_size)
        blocks = restore(blocks, problem.symmetric)
        precoders = self._precoders(self.transmit(hidden).to(problem.weights))
        precoders = channels._to_streams(precoders, 1)
        combiners = best_combiners(problem.effective(blocks), precoders)
        return reduction.lift(Point(blocks, precoders, combiners))

    def _precoders(self, outputs: Tensor) -> Tensor:
        """[B, K, N] of norm at most 1."""
        users, _, antennas = self.shape
        real, imag, level = outputs.unflatten(-1, (users, -1)).split([antennas, antennas, 1], -1)
        directions = torch.complex(real + 1, imag)
        directions = directions * inverse_root(squared_magnitude(directions).sum(-1, keepdim=True))
        return directions * (level + 2).sigmoid() if self.power_control else directions


def _level_and_shape(channels: Tensor) -> tuple[Tensor, Tensor]:
    """The logarithm of each draw's mean power [B, 1], and its entries at unit power."""
    flat = channels.flatten(1)
    power = squared_magnitude(flat).mean(-1, keepdim=True) + 1e-12
    return power.log() / 10, torch.cat([flat.real, flat.imag], -1) * power.rsqrt()
