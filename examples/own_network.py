"""A configurator of your own: a small network on the low-rank `ScatteringHead`.

Sweep its rank, and compare the better run with the solvers:

    risnet train -m code=examples/own_network.py model=own model._target_=own_network.LowRank \\
        +model.rank=1,6 scenario.elements=64 learning_rate=0.01 hydra.sweep.dir=ranks
    risnet gather sweep=ranks
    risnet evaluate code=examples/own_network.py checkpoint=ranks/1/best.ckpt scenario.elements=64
"""

import torch
from torch import nn

import risnet
from risnet.learning import Configurator


class LowRank(Configurator):
    """For a circulator of single-antenna users at full power. Its outputs grow as M, not M²."""

    fixed_size = True  # `risnet train` then passes the elements, users and antennas of its data.

    def __init__(self, architecture, *, elements, users, antennas, rank=6, width=64, **task):
        options = dict(elements=elements, users=users, antennas=antennas, rank=rank, width=width)
        super().__init__(architecture, **task, **options)  # Options are saved with the weights.
        self.body = nn.Sequential(nn.Linear(2 * users * elements, width), nn.SiLU())
        self.head = risnet.ScatteringHead(width, elements, architecture, rank=rank)

    def configure(self, channels):
        shape = (self.options["users"], self.options["elements"], 1)
        if not isinstance(channels, risnet.Channels) or channels.ris.shape[1:] != shape:
            raise risnet.InputError(f"expected Channels with [K, M, N] = {shape}, got {channels}")
        # Raw channels are tiny, so scale each draw to unit norm.
        inputs = nn.functional.normalize(torch.view_as_real(channels.ris).flatten(1))
        features = self.body(inputs.to(self.body[0].weight))
        surface = self.head.compact(features)  # The factors of Φ: no M×M matrix is built.
        precoders = channels.power.sqrt().unsqueeze(-1)
        combiners = torch.ones_like(precoders)
        return risnet.Configuration(surface, precoders, combiners).to(channels.dtype)
