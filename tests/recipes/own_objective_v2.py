"""An objective: a subclass with a name and a value."""

from risnet.system.gains import link_rates
from risnet.system.objectives import Objective


class HarmonicRate(Objective):
    """The harmonic mean of the rates, which is fairer than their geometric mean."""

    name = "harmonic_rate"
    mmse_is_best = serves_all = True  # Optional hints for the search.

    def value(self, gains, weights, eve_gains=None):
        return weights.sum(-1) / (weights / (link_rates(gains) + 1e-9)).sum(-1)
