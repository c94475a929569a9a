"""A solver: the best of several random surfaces."""

import risnet


class BestOf(risnet.extend.Solver):
    name = "best_of"

    def solve(self, channels, surfaces, tries=8):
        task, best = {"objective": self.objective, "power_control": self.power_control}, None
        for attempt in range(tries):
            best = risnet.solve(
                channels, surfaces, "random", self.seed + attempt, initial=best, **task
            )
        return best
