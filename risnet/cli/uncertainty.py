"""The size of the error in the channels that a command configures on."""

from omegaconf import DictConfig

from risnet.estimation.uncertainty import measured_error_db
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System


def error_db(cfg: DictConfig, known: System, truth: System, surfaces: SurfaceSet) -> float | None:
    """`nmse_db`, or for `pilots` the error measured over all draws. None for exact channels."""
    if cfg.pilots is None:
        return cfg.nmse_db
    return measured_error_db(known, truth, surfaces.block_size(truth.elements))
