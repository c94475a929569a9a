import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import torch

import risnet
from risnet import Architecture, Scenario
from risnet.system.objectives import OBJECTIVES, get_objective

KINDS = ["nr", "r", "d"]
MEASURES = {
    "min_rate": lambda *pair: risnet.rates(*pair).amin(-1),
    "proportional_fair": lambda *pair: risnet.rates(*pair).prod(-1) ** (1 / pair[0].users),
    "internal_secrecy": lambda *pair: risnet.secrecy_rates(*pair, "internal").mean(-1),
    "external_secrecy": lambda *pair: risnet.secrecy_rates(*pair, "external").mean(-1),
}


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_objective_improves_its_own_measure(name, kind):
    channels = Scenario(12, power_dbm=35, eve_angles=(45, 80, 135)).sample(4, seed=0)
    plain = MEASURES[name](channels, risnet.solve(channels, Architecture(kind)))
    solution = risnet.solve(channels, Architecture(kind), objective=name)
    found = MEASURES[name](channels, solution)
    assert (found >= plain - 1e-9).all()
    assert found.mean() > plain.mean()
    torch.testing.assert_close(solution.history[:, -1], found)


@pytest.mark.parametrize(
    "name",
    "paper16 direct32 plain16 strong32 mimo16 groups32 users6 factory64".split(),  # noqa: SIM905
)
def test_no_objective_loses_to_the_sum_rate_answer(case, name):
    channels, size, _ = case(name)
    channels = channels[:4].replace(eve_ris=channels.ris[4:8, :, :, 0])
    for kind in KINDS:
        architecture = Architecture(kind, None if kind == "d" else size)
        plain = risnet.solve(channels, architecture)
        for objective, measure in MEASURES.items():
            found = risnet.solve(channels, architecture, objective=objective)
            assert (measure(channels, found) >= measure(channels, plain) - 1e-9).all()


@pytest.mark.parametrize("name", OBJECTIVES)
def test_a_sharp_surrogate_is_the_logarithm_of_the_value(name):
    objective = get_objective(name, Scenario(eve_angles=(1, 2, 3)).sample(1, seed=0))
    generator = torch.Generator().manual_seed(0)
    gains, eve_gains = torch.randn(2, 5, 3, 3, generator=generator, dtype=torch.complex128)
    arguments = (gains + 9 * torch.eye(3), torch.tensor([0.2, 0.3, 0.5]), eve_gains)
    torch.testing.assert_close(
        objective.surrogate(*arguments, sharpness=1e9).exp(), objective.value(*arguments)
    )


def test_a_function_of_the_gain_matrix():
    channels = Scenario(8, structural_scattering=False).sample(2, seed=0)

    def backwards(gains):
        return gains[:, 0, 1].abs()

    solution = risnet.solve(channels, Architecture("nr"), objective=backwards, starts=8)
    norms = channels.ris.norm(dim=(2, 3))
    expected = 1e5 * norms[:, 0] * norms[:, 1]
    torch.testing.assert_close(
        backwards(risnet.gains(channels, solution)), expected, rtol=1e-3, atol=0
    )


def slsqp_min_rate(channels, kind, starts):
    """Maximise t subject to every rate ≥ t, in NumPy and on the full matrix."""
    size, ris = channels.elements, channels.ris[0, ..., 0].numpy()
    direct, count = channels.direct[0, ..., 0, 0].numpy(), size if kind == "d" else size**2
    snr = (channels.power[0, 0] / channels.noise[0, 0]).item()

    def rates(x):
        raw = np.diag(x[4:]) if kind == "d" else x[4:].reshape(size, size)
        surface = scipy.linalg.expm(1j * (raw + raw.T) + (raw - raw.T) * (kind == "nr"))
        powers = snr * x[1:4] * abs(direct + ris @ (surface - np.eye(size)) @ ris.T) ** 2
        signal = powers[[0, 1, 2], [2, 0, 1]]
        return np.log2(1 + signal / (1 + powers.sum(1) - signal))

    random, best = np.random.default_rng(0), 0
    for _ in range(starts):
        result = scipy.optimize.minimize(
            lambda x: -x[0],
            np.r_[0, 0.9, 0.9, 0.9, random.normal(size=count)],
            method="SLSQP",
            bounds=[(0, None)] + [(0, 1)] * 3 + [(None, None)] * count,
            constraints={"type": "ineq", "fun": lambda x: rates(x) - x[0]},
        )
        best = max(best, rates(result.x).min())
    return best


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_min_rate_is_within_a_percent_of_slsqp(kind, seed):
    channels = Scenario(4, (30, 75, 120), power_dbm=40).sample(1, seed=seed)
    solution = risnet.solve(channels, Architecture(kind), objective="min_rate")
    found = risnet.rates(channels, solution).min().item()
    assert found == pytest.approx(slsqp_min_rate(channels, kind, starts=6), rel=0.01)
