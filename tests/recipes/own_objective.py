"""An objective: a subclass with a name and a utility."""

from risnet.extend import Objective


class HarmonicRate(Objective):
    """The harmonic mean of the rates, which is fairer than their geometric mean."""

    name = "harmonic_rate"
    mmse_is_best = serves_all = True  # Optional hints for the search.

    def utility(self, rates, weights):
        return weights.sum(-1) / (weights / (rates + 1e-9)).sum(-1)
