"""Channel and result files, and converters from other simulators."""

from risnet.io.channels.coupling import load_coupling
from risnet.io.channels.files import load_channels, save_channels
from risnet.io.importers.path_file import read_paths
from risnet.io.importers.paths import from_paths
from risnet.io.importers.simulators import from_deepmimo, from_sionna
from risnet.io.results.files import check_output, load_result, save_result
from risnet.io.results.touchstone import save_touchstone

__all__ = [
    "check_output",
    "from_deepmimo",
    "from_paths",
    "from_sionna",
    "load_channels",
    "load_coupling",
    "load_result",
    "read_paths",
    "save_channels",
    "save_result",
    "save_touchstone",
]
