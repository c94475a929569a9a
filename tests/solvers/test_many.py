"""One surface for many channels."""

import numpy as np
import pytest
import torch

import risnet
from risnet import Architecture, Circuit, InputError, Varactor
from risnet.solvers.baselines import block_fit
from risnet.system.feasibility import check_feasible
from risnet.system.many import separately

D, R4, NR = Architecture("d"), Architecture("r", 4), Architecture("nr")
TREE = Circuit("band", 1, component=Varactor())
STEPPED = Circuit("band", 1, 4, component=Varactor(bits=1))


def axis(samples, band=True):
    hertz = np.linspace(2.2e9, 2.6e9, samples)
    return {"samples": samples} | ({"frequencies": hertz} if band else {"fading": True})


def value(links, found):
    return risnet.objective_value(links, found)


@pytest.mark.parametrize("band", [True, False])
@pytest.mark.parametrize("surfaces", [D, R4, NR, Circuit("band", 1)], ids=str)
@pytest.mark.parametrize("samples", [1, 3])
def test_equal_channels_give_the_narrowband_answer(band, surfaces, samples, many_links):
    links = many_links(1, 2, 2, 1, taps=1, snr=10, **axis(samples, band))
    narrow = separately(links)[::samples]
    found, expected = (value(each, risnet.solve(each, surfaces)) for each in (links, narrow))
    assert (found > 0.995 * expected).all()
    # On a band the streams may take turns, which can gain a little.
    assert (found < (1.03 if band else 1.005) * expected).all()


@pytest.mark.parametrize(
    ("surfaces", "method"),
    [(each, "lbfgs") for each in (NR, Architecture("d", bits=1), TREE, STEPPED)]
    + [(R4, "bcd_pdd"), (D, "bcd_pdd"), (TREE, "random")],
    ids=str,
)
@pytest.mark.parametrize(("band", "power_control"), [(True, True), (True, False), (False, True)])
def test_answers_are_feasible_and_honest(surfaces, method, band, power_control, many_links):
    links = many_links(2, 2, 2, 2, streams=[(0, 0), (0, 1), (1, 1)], **axis(3, band))
    effort = {"iterations": 3} if method == "bcd_pdd" else {"starts": 8, "iterations": 40}
    found = risnet.solve(links, surfaces, method, power_control=power_control, **effort)
    check_feasible(links, found, surfaces, power_control)
    torch.testing.assert_close(found.history[:, -1], value(links, found))
    assert (found.history.diff() > -1e-9).all()
    assert (risnet.rates(links, found) <= risnet.rate_bound(links)).all()


@pytest.mark.parametrize(
    "surfaces",
    [Architecture("d", bits=1), Circuit("band", 1, 2, component=Varactor(bits=1))],
    ids=str,
)
@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_a_grid_meets_an_exhaustive_search(surfaces, backend, many_links):
    links = many_links(1, 1, 1, 1, elements=4, snr=10, **axis(3))
    grid, count = surfaces.grid(4), 4 if surfaces.traits == {"discrete"} else 6
    levels = torch.arange(2**count)[:, None] >> torch.arange(count) & 1
    everything = surfaces.scattering(grid.blocks(levels))
    best = [
        value(copies := links[[draw] * 2**count], risnet.beamform(copies, everything)).max()
        for draw in range(2)
    ]
    found = risnet.solve(links, surfaces, backend=backend, starts=8, iterations=40)
    torch.testing.assert_close(value(links, found), torch.stack(best), rtol=2e-3, atol=0)


@pytest.mark.parametrize("kind", ["nr", "r"])
def test_the_reduction_loses_nothing(kind, many_links):
    links = many_links(2, 2, 1, 1, taps=2, elements=20, **axis(12))
    short, long = (risnet.solve(links, Architecture(kind), reduce=flag) for flag in (True, False))
    assert short.compact.blocks.shape[-1] == 16
    torch.testing.assert_close(value(links, short), value(links, long), rtol=5e-3, atol=0)


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
@pytest.mark.parametrize("surfaces", [D, NR, TREE], ids=str)
def test_exploring_on_some_subcarriers_loses_little(surfaces, objective, many_links, monkeypatch):
    links = many_links(1, 2, 2, 1, taps=2, snr=10, **axis(16))
    long = risnet.solve(links, surfaces, objective=objective, starts=16)
    monkeypatch.setattr("risnet.solvers.many.EXPLORED", 8)
    short = risnet.solve(links, surfaces, objective=objective, starts=16)
    check_feasible(links, short, surfaces)
    assert short.history[:, -1].mean() > 0.99 * long.history[:, -1].mean()


def test_each_fading_sample_gets_its_own_best_antennas(many_links):
    links = many_links(3, 3, 1, 1, snr=100, **axis(12, band=False))
    found = risnet.solve(links, D)
    each = separately(links)
    alone = risnet.beamform(each, found.scattering.repeat_interleave(12, 0))
    expected = value(each, alone).view(2, 12).mean(1)
    for answer in (found, risnet.beamform(links, found)):
        torch.testing.assert_close(value(links, answer), expected, rtol=2e-3, atol=0)


def test_a_design_for_the_band_beats_one_that_ignores_frequency(many_links):
    links = many_links(
        1, 1, 1, 1, taps=1, snr=10, samples=5, frequencies=np.linspace(1.6e9, 3.2e9, 5)
    )
    diagonal = Circuit("band", 0, component=Varactor())
    centre = risnet.solve(separately(links)[::5], diagonal)
    aware = value(links, risnet.solve(links, diagonal))
    assert aware.mean() > 1.002 * value(links, risnet.beamform(links, centre)).mean()


@pytest.mark.parametrize("surfaces", [NR, R4], ids=str)
def test_bcd_pdd_iterates_to_the_step_that_it_can_solve_for(surfaces, many_links, monkeypatch):
    links = many_links(1, 2, 2, 1, **axis(3))
    exact = risnet.solve(links, surfaces, "bcd_pdd", iterations=2)
    monkeypatch.setattr(block_fit, "_MOST_DIAGONALISED", 0)
    iterated = risnet.solve(links, surfaces, "bcd_pdd", iterations=2)
    torch.testing.assert_close(iterated.history, exact.history, rtol=2e-2, atol=0)
    assert (exact.history[:, -1] > 1.2 * exact.history[:, 0]).all()


def test_a_wide_circuit_realises_an_answer_on_every_subcarrier(many_links):
    links = many_links(1, 1, 1, 1, taps=2, elements=12, **axis(6))
    ideal = risnet.solve(links, Architecture("r"))
    built = risnet.realize(links, ideal, Circuit("stem", 3))
    torch.testing.assert_close(risnet.rates(links, built), risnet.rates(links, ideal))


def test_own_objectives_see_the_means_or_are_refused(many_links):
    class Lowest(risnet.extend.Objective):
        def utility(self, rates, weights):
            return rates.amin(-1)

    class Narrowband(risnet.extend.Objective):
        def value(self, gains, weights, eve_gains=None):
            return (weights * gains.diagonal(dim1=-2, dim2=-1).abs()).sum(-1)

    links = many_links(1, 2, 2, 1, **axis(2))
    found = risnet.solve(links, D, objective=Lowest(), starts=8, iterations=12)
    torch.testing.assert_close(found.history[:, -1], risnet.rates(links, found).amin(-1))
    energy = risnet.objective_value(links, found, lambda gains: gains.abs().sum((1, 2, 3)))
    torch.testing.assert_close(energy, risnet.gains(links, found).abs().sum((1, 2, 3)))
    with pytest.raises(InputError, match="Narrowband does not give one value"):
        risnet.solve(links, D, objective=Narrowband())


@pytest.mark.parametrize(("method", "surfaces"), [("pgd", D), ("pp_admm", Circuit())])
def test_other_methods_refuse_by_name(method, surfaces, many_links):
    with pytest.raises(InputError, match=f"{method} cannot serve subcarriers or fading"):
        risnet.solve(many_links(1, 1, 1, 1, **axis(2)), surfaces, method)


def test_too_many_waves_are_refused_at_once():
    flat = torch.ones(1, 1, 1, 1, 1).expand(1, 2**12, 1, 2**10 + 1, 1)
    with pytest.raises(InputError, match="past the limit of 4,194,304"):
        risnet.solve(risnet.Links(flat, flat.mT, fading=True), D)
