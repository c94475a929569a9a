"""The default solver: L-BFGS from many patterns of power, until the starts agree."""

from risnet.solvers.lbfgs.method import run

__all__ = ["run"]
