"""Search among discrete settings: tabu search over the surface, in turn with the antennas."""
