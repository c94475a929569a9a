"""Networks that map channels to a configuration in one forward pass."""

from risnet.learning.configurator import Configurator
from risnet.learning.many import ManyChannels
from risnet.learning.mlp import MLP
from risnet.learning.pilots.network import PilotNetwork
from risnet.learning.unrolled.network import Unrolled
from risnet.learning.weights import load_configurator, save_configurator
from risnet.scenarios.mix import Mix
from risnet.scenarios.wide_mix import WideMix

__all__ = [
    "MLP",
    "Configurator",
    "ManyChannels",
    "Mix",
    "PilotNetwork",
    "Unrolled",
    "WideMix",
    "load_configurator",
    "save_configurator",
]
