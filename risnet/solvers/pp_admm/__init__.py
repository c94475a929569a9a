"""The baseline for reciprocal circuits."""

from risnet.solvers.pp_admm.method import run

__all__ = ["run"]
