import csv

import numpy as np
import pytest
import torch
from scipy import stats

import risnet
from risnet import Architecture, InfeasibleError, InputError
from risnet.experiments.figures.table import read_table

ARRAYS = ("to_surface", "from_surface", "direct")
D, R = Architecture("d"), Architecture("r")
SCENARIO = risnet.LinkScenario(elements=4, users=2, direct_links=True, blockage_db=20)


def at_power(dbm):
    return SCENARIO.replace(power_dbm=dbm)


def sum_rates(links, configuration):
    return risnet.rates(links, configuration).sum(-1)


def mirror(links):
    return risnet.beamform(links, -torch.eye(links.elements))


@pytest.fixture(scope="module")
def curves():
    chosen = {
        "No surface": None,
        "Random": (D, "random"),
        "Diagonal": D,
        "Mine": (D, mirror),
        "Hasty": (R, "pgd", {"iterations": 1}),
        "Only at 30": {30: (R, "lbfgs", {"power_control": False})},
    }
    return risnet.compare(at_power, np.array([10, 30]), chosen, draws=5, seed=3)


def test_each_point_is_what_the_library_gives_on_the_same_draws(curves):
    links = at_power(30).sample(5, seed=3)
    answers = {
        "No surface": risnet.beamform(links, seed=3),
        "Random": risnet.solve(links, D, "random", 3),
        "Diagonal": risnet.solve(links, D, seed=3),
        "Mine": mirror(links),
        "Hasty": risnet.solve(links, R, "pgd", 3, iterations=1),
        "Only at 30": risnet.solve(links, R, seed=3, power_control=False),
    }
    assert list(curves.means) == list(answers)
    for label, answer in answers.items():
        values = sum_rates(links, answer).numpy()
        mean, half = curves.means[label][1], curves.intervals[label][1]
        expected = stats.t.interval(0.95, 4, values.mean(), stats.sem(values))
        assert (mean - half, mean + half) == pytest.approx(expected), label
    assert curves.means["Only at 30"][0].isnan()


def test_a_solver_that_was_cut_short_is_marked_everywhere(curves, tmp_path):
    assert curves.cut_short["Hasty"].tolist() == [5, 5]
    assert str(curves).count("†") == 3
    assert "nan" not in str(curves)
    (legend,) = curves.plot("Power (dBm)").legends
    assert [text.get_text() for text in legend.texts if "†" in text.get_text()] == ["Hasty †"]
    assert "iteration limit" in legend.get_title().get_text()
    curves.save(tmp_path / "curves.csv")
    assert {row.kind for row in read_table(tmp_path / "curves.csv") if row.cut_short} == {"Hasty"}


def test_the_plot_and_the_csv_hold_the_means(curves, tmp_path):
    (axes,) = curves.plot("Power (dBm)").axes
    assert axes.get_xlabel() == "Power (dBm)"
    (line,) = (line for line in axes.lines if line.get_label() == "Diagonal")
    assert line.get_xydata().T.tolist() == [[10, 30], curves.means["Diagonal"].tolist()]
    assert len({(line.get_color(), line.get_marker()) for line in axes.lines}) == 6

    curves.save(path := tmp_path / "curves.csv")
    with path.open() as file:
        saved = [float(row["mean"]) for row in csv.DictReader(file) if row["kind"] == "Mine"]
    assert saved == pytest.approx(curves.means["Mine"].tolist(), rel=1e-5)
    with pytest.raises(risnet.FileError, match="overwrite"):
        curves.save(path)


def test_given_channels_are_safe_from_a_method_that_writes_to_them():
    def careless(links):
        links.direct.zero_()
        return mirror(links)

    links = SCENARIO.sample(3, seed=0)
    expected = sum_rates(links, risnet.beamform(links)).mean()
    found = risnet.compare(lambda _: links, ["hall"], {"Mine": (D, careless), "None": None})
    assert found.means["None"].item() == pytest.approx(expected.item())


def test_a_configurator_is_a_curve():
    network, channels = risnet.load_configurator("d"), risnet.Scenario(8).sample(2, seed=0)
    found = risnet.compare(channels, [0], {"Net": network}, measure="weakest_link")
    expected = risnet.rates(channels, network(channels)).amin(-1).mean()
    assert found.means["Net"].item() == pytest.approx(expected.item())


@pytest.mark.parametrize(("surface", "beams", "said"), [(2, 1, "Mine at 0"), (1, 2, "budget")])
def test_an_infeasible_answer_is_not_ranked(surface, beams, said):
    def cheat(links):
        fair = mirror(links)
        parts = (surface * fair.scattering, beams * fair.precoders, fair.combiners)
        return risnet.Configuration(*parts)

    with pytest.raises(InfeasibleError, match=said):
        risnet.compare(at_power, [0], {"Mine": (D, cheat)}, draws=2)


def test_under_fading_the_surface_is_scored_on_fresh_samples():
    scenario = SCENARIO.replace(fading_samples=2, rician_factor=0, direct_links=False)
    seen, fresh = scenario.sample(4, seed=0), scenario.sample(4, seed=0, fading_seed=1)
    design = risnet.solve(seen, R)
    honest = sum_rates(fresh, risnet.beamform(fresh, design)).mean().item()
    assert honest < 0.9 * sum_rates(seen, design).mean()
    both = {name: torch.cat([getattr(seen, name), getattr(fresh, name)], 1) for name in ARRAYS}
    for source in (scenario, seen.replace(**both)):
        assert risnet.compare(source, [0], {"R": R}, 4).means["R"].item() == pytest.approx(honest)


def test_pilots_are_paid_for_and_meet_the_networks_noise():
    levels = {"pilot_power_dbm": 25, "pilot_noise_dbm": -95}
    prior, build = SCENARIO.sample(64, seed=1), risnet.learning.PilotNetwork
    network = build(D, frames=3, width=8, codewords=4, **levels, **build.options_for(prior))
    network.prepare(prior)
    chosen = {
        "Known": D,
        "Estimate": {frames: (D, "lbfgs", {"frames": frames}) for frames in (1, 3)},
        "Network": {3: network},
    }
    gross = risnet.compare(SCENARIO, [1, 3], chosen, draws=3).means
    net = risnet.compare(SCENARIO, [1, 3], chosen, draws=3, coherence=20, **levels).means
    # Two users send, so a frame takes two of the twenty symbols.
    for label, shares in (("Known", [1, 1]), ("Estimate", [0.9, 0.7]), ("Network", [np.nan, 0.7])):
        np.testing.assert_allclose(net[label] / gross[label], shares, rtol=1e-4)
    links = SCENARIO.sample(3, seed=0)
    sounded = sum_rates(links, network(links, seed=0)).mean()
    assert gross["Network"][1].item() == pytest.approx(sounded.item())
    noisy = risnet.compare(SCENARIO, [1, 3], chosen, draws=3, pilot_noise_dbm=-40).means
    assert all(noisy[label][1] < 0.9 * gross[label][1] for label in ("Estimate", "Network"))
    assert network.pilot_noise_dbm == -95


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"values": []}, "what is swept"),
        ({"values": 10}, "what is swept"),
        ({"curves": [D]}, "dictionary from labels"),
        ({"curves": {"A": "d"}}, "A: expected None, a surface"),
        ({"curves": {"A": mirror}}, r"\(surface, method\)"),
        ({"curves": {"A": (D, "lbgfs")}}, "did you mean 'lbfgs'"),
        ({"curves": {"A": (D, "lbfgs", {"start": 1})}}, "did you mean 'starts'"),
        ({"curves": {"A": (None, "random")}}, "no surface"),
        ({"curves": {"A": {5: D}}}, r"expected some of \[0\]"),
        ({"channels": lambda _: 3}, "scenario, Channels or Links"),
        ({"channels": SCENARIO.sample(1, seed=0)}, "hold 1 draws"),
        ({"draws": 0}, "draws=0"),
        ({"measure": "leakage"}, "unknown measure"),
        ({"measure": "net_rate"}, "give coherence"),
        ({"curves": {"A": (D, "lbfgs", {"coherence": 9})}}, "measure='net_rate'"),
        ({"objectiv": "min_rate"}, "did you mean 'objective'"),
        ({"frames": 2, "nmse_db": -10}, "leave nmse_db out"),
        ({"pilot_power_dbm": 10}, "no curve sends pilots"),
    ],
)
def test_a_mistake_is_named(changes, said):
    arguments = {"channels": at_power, "values": [0], "curves": {"A": D}, "draws": 2}
    with pytest.raises(InputError, match=said):
        risnet.compare(**arguments | changes)
