"""Comparisons and their figures, free of Hydra.

A `trial` is one method on some `draws`, and `measures` read it. `comparison` makes rows of means of
many trials, which `figures` saves and draws. `compare`, `risnet reproduce` (`plan`, `reproduction`)
and `risnet evaluate` (`table`) differ only in how they list their trials.
"""

from risnet.experiments.comparison import Curves, compare

__all__ = ["Curves", "compare"]
