"""A set of surfaces must not lose to one that it contains, on average over seeded draws."""

from itertools import pairwise

import pytest

import risnet
from risnet import Architecture, Circuit, Varactor

SCENARIOS = {
    "circulator": risnet.Scenario(8, power_dbm=30),
    "downlink": risnet.LinkScenario(
        "downlink", elements=8, users=2, direct_links=True, blockage_db=25
    ),
    "band": risnet.LinkScenario(
        "pairs", elements=8, users=2, power_dbm=35, subcarriers=3, bandwidth=1e8, delay_spread=2e-8
    ),
}
CHAINS = {
    "connections": [Architecture("d"), Architecture("r", 2), Architecture("r"), Architecture("nr")],
    "groups": [Architecture("r", 4), Architecture("nr", 4), Architecture("nr")],
    "phases": [Architecture("d", bits=bits) for bits in (1, 2, 4, None)],
    "varactors": [Circuit("band", 0, component=Varactor(bits=bits)) for bits in (1, 2, 3, None)],
    "fine varactors": [Circuit("band", 0, component=Varactor(bits=bits)) for bits in (3, 6, None)],
    "trees": [Circuit("band", 1, 4, component=Varactor(bits=bits)) for bits in (2, 3, None)],
}


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("chain", CHAINS)
def test_a_better_set_does_not_lose(scenario, chain):
    channels = SCENARIOS[scenario].sample(8, seed=1)
    answers = [risnet.solve(channels, CHAINS[chain][0], "random")]
    answers += [risnet.solve(channels, surfaces) for surfaces in CHAINS[chain]]
    means = [risnet.objective_value(channels, found).mean() for found in answers]
    assert all(better > 0.999 * worse for worse, better in pairwise(means)), means


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
def test_continuous_varactors_match_three_bits_in_every_draw(objective):
    channels = risnet.Scenario().sample(8, seed=0)
    coarse, free = (
        risnet.solve(
            channels, Circuit("band", 0, component=Varactor(bits=bits)), objective=objective
        ).history[:, -1]
        for bits in (3, None)
    )
    assert (free > (1 - 1e-9) * coarse).all()


@pytest.mark.parametrize("kind", ["nr", "r"])
def test_more_starts_never_end_lower(kind):
    channels = risnet.Scenario(16, angles=None, users=5, power_dbm=50).sample(12, seed=0)
    ends = [
        risnet.solve(channels, Architecture(kind), starts=n).history[:, -1] for n in (8, 16, 24)
    ]
    assert all((more > (1 - 1e-4) * fewer).all() for fewer, more in pairwise(ends))
    assert ends[-1].mean() > ends[0].mean()
