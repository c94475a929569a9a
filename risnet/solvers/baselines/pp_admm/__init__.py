"""The baseline for reciprocal circuits."""

from risnet.solvers.baselines.pp_admm.method import run

__all__ = ["run"]
