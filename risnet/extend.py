"""What to subclass to add an objective, a set of surfaces or a solver, in a file of your own.

A system needs no base class: it is any object whose `sample(draws, seed)` returns `Links`.
"""

from risnet.solvers.own import Solver
from risnet.surface.sets.base import SurfaceSet
from risnet.system.objectives import Objective

__all__ = ["Objective", "Solver", "SurfaceSet"]
