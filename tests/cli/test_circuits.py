import csv

import numpy as np
import pytest
import torch

import risnet
from risnet import Circuit, Varactor
from risnet.experiments.components import component_count, with_errors
from risnet.experiments.figures.table import read_table
from risnet.io import load_result

SMALL = ("scenario.elements=8", "draws=2", "output=r.npz")

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.mark.parametrize(
    ("settings", "circuit"),
    [
        ("tree", Circuit("band", 1)),
        ("forest", Circuit("band", 1, 4)),
        ("band width=2 group_size=4 gyrators=all", Circuit("band", 2, 4, "all")),
        ("stem gyrators=[[0,3]]", Circuit("stem", 1, gyrators=[(0, 3)])),
        ("stem varactor.resistance=0", Circuit("stem", 1, component=Varactor(0))),
        ("tree bits=2 varactor.frequency=2e9", Circuit("band", component=Varactor(1, 2, 2e9))),
    ],
)
def test_settings_choose_the_circuit(settings, circuit, command):
    kind, *rest = settings.split()
    chosen = [f"architecture={kind}", *(f"architecture.{setting}" for setting in rest)]
    printed = command("solve", *chosen, "solver=random", "+solver.starts=1", *SMALL)
    assert f"of {circuit.component_count(8)} components" in printed
    found = load_result("r.npz").configuration.compact
    assert (found.graph, found.component) == (
        circuit.graph_for(circuit.block_size(8)),
        circuit.component,
    )


@pytest.mark.parametrize(("kind", "gyrators"), [("r", 0), ("nr", 6)])
def test_a_configurator_reaches_a_circuit_through_realize(kind, gyrators, command):
    stem = ("architecture=stem", "architecture.width=5", f"architecture.gyrators={gyrators}")
    command("solve", *stem, "solver=learned", *SMALL)
    channels = risnet.Scenario(8).sample(2, seed=0)
    expected = risnet.rates(channels, risnet.load_configurator(kind)(channels))
    assert torch.allclose(load_result("r.npz").rates, expected, atol=1e-4)
    assert np.load("r.npz")["susceptances"].shape == (2, 33)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve architecture=tree solver=learned", "width of 5"),
        (
            "solve architecture=tree architecture.bits=1 solver=learned",
            "cannot tune the capacitances",
        ),
        ("solve architecture=tree architecture.varactor.frequency=2.4", "hertz"),
        ("solve architecture=tree architecture.width=2", "width"),
        ("solve architecture=tree pilots=1", "pilots need"),
        ("solve solver=pp_admm", "reciprocal circuits"),
        pytest.param("train architecture=tree", "Circuit", marks=pytest.mark.slow),
        ("reproduce figure=sweep figure.measures=[largest_component]", "needs a circuit"),
    ],
)
def test_what_cannot_serve_a_circuit_says_so(arguments, message, refused):
    assert message in refused(*arguments.split(), "scenario.elements=8")


@pytest.mark.slow
def test_evaluate_leaves_out_what_cannot_serve_a_tree(command):
    chosen = ("architecture=tree", "solver=pp_admm", "solver.iterations=5", "output=out")
    printed = command("evaluate", *chosen, *SMALL[:2])
    assert "Left out learned" in printed
    assert "Left out bcd_pdd" in printed
    with open("out/table.csv", newline="") as file:
        assert {"lbfgs", "pp_admm"} <= {row["method"] for row in csv.DictReader(file)}


def test_a_sweep_counts_components(command, tmp_path):
    axis = (
        "figure.x.setting=architecture.width",
        "figure.x.values=[0,3]",
        "figure.kinds=[stem,nr]",
    )
    small = ("solver=random", "scenario.elements=8", "draws=2", "output=out")
    command("reproduce", "figure=sweep", *axis, "figure.measures=[components]", *small)
    assert [row.mean for row in read_table(tmp_path / "out" / "sweep.csv")] == [8, 26, 64, 64]


def test_architectures_count_as_their_fully_connected_circuits():
    for kind, gyrators in (("r", 0), ("nr", "all")):
        expected = Circuit("band", 3, 4, gyrators).component_count(12)
        assert component_count(risnet.Architecture(kind, 4), 12) == expected


def test_errors_stay_within_the_tolerance():
    exact = risnet.solve(risnet.Scenario().sample(8, seed=0), Circuit(), "random")
    shares = with_errors(exact, 0.01, seed=0).compact.values / exact.compact.values - 1
    assert -0.01 <= shares.min() < -0.009
    assert 0.009 < shares.max() <= 0.01
