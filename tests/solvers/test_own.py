"""Methods and surfaces from outside the package, and the table that refuses."""

import runpy
from dataclasses import dataclass
from pathlib import Path

import pytest
import torch

import risnet
from risnet import Architecture, Configuration, InfeasibleError, InputError
from risnet.solvers.table import SOLVERS, matrix
from risnet.system.objectives import OBJECTIVES

D, ROOT = Architecture("d"), Path(__file__).parents[2]


def zero_forcing(links, scale=1.0, surface=None):
    surface = torch.eye(links.elements, dtype=links.dtype) if surface is None else surface
    precoders = torch.linalg.pinv(links.from_surface[:, :, 0] @ surface @ links.to_surface[:, 0]).mT
    precoders = (
        precoders * (scale * links.power.sqrt() / precoders.norm(dim=(1, 2))[:, None])[..., None]
    )
    return Configuration(surface, precoders, torch.ones_like(precoders[..., :1]))


@pytest.fixture(scope="module")
def links():
    return risnet.LinkScenario("downlink", elements=8, users=2).sample(3, seed=0)


def test_a_function_is_scored_and_takes_options(links):
    found = risnet.solve(links, D, zero_forcing, scale=0.5)
    torch.testing.assert_close(
        found.history[:, -1], risnet.objective_value(links, zero_forcing(links, 0.5))
    )
    best = risnet.solve(links, D)
    kept = risnet.solve(links, D, zero_forcing, initial=best)
    torch.testing.assert_close(risnet.rates(links, kept), risnet.rates(links, best))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 1.01}, "answer of zero_forcing .* power budget by 2.01%"),
        ({"scale": 0.9, "power_control": False}, "power budget by 19%"),
        ({"surface": 1.01 * torch.eye(8).cdouble()}, "scattering matrix of draw 0"),
        ({"surface": torch.eye(8).cdouble().flip(0)}, "away from Architecture"),
    ],
)
def test_an_infeasible_answer_is_refused(links, options, message):
    with pytest.raises(InfeasibleError, match=message):
        risnet.solve(links, D, zero_forcing, **options)


def test_mistakes_are_named(links):
    with pytest.raises(InputError, match="returned Tensor, expected a Configuration"):
        risnet.solve(links, D, lambda _: torch.eye(8))
    with pytest.raises(InputError, match="did you mean 'scale'"):
        risnet.solve(links, D, zero_forcing, scales=1)
    with pytest.raises(InputError, match="built-in"):
        type("Mine", (risnet.extend.Solver,), {"name": "lbfgs"})
    assert not SOLVERS["lbfgs"].own


def test_a_configurator_is_a_method(links):
    network = risnet.load_configurator("nr")
    network.compiled = False
    found = risnet.solve(links, Architecture("nr"), network)
    assert (
        found.history[:, -1].mean()
        > 0.9 * risnet.solve(links, Architecture("nr")).history[:, -1].mean()
    )
    with pytest.raises(InfeasibleError):
        risnet.solve(links, D, network)


class HalfUnitary(risnet.extend.SurfaceSet):
    reducible = True  # It is the same in every basis, but a reduced block cannot be lifted.

    def block_size(self, elements):
        return elements

    def project(self, blocks):
        left, _, right = torch.linalg.svd(blocks)
        return 0.5 * left @ right


@dataclass(frozen=True)
class HalfArchitecture(Architecture):
    def scattering(self, blocks):
        return super().scattering(0.5 * blocks)

    def violation(self, scattering):
        return super().violation(scattering.map(lambda tensor: 2 * tensor))


@pytest.mark.parametrize(
    "surfaces", [HalfUnitary(), HalfArchitecture("nr")], ids=["set", "subclass"]
)
def test_an_own_set_gets_its_best_member(surfaces):
    link = risnet.LinkScenario("mimo", elements=5, antennas=1).sample(2, seed=0)
    found = risnet.solve(link, surfaces, starts=8, iterations=40)
    torch.testing.assert_close(
        torch.linalg.svdvals(found.scattering), torch.full((2, 5), 0.5).double()
    )
    best = risnet.rate_bound(link.replace(power=link.power / 4))
    torch.testing.assert_close(risnet.rates(link, found), best, rtol=5e-3, atol=0)


def test_a_set_that_does_not_hold_its_own_answers_is_refused(links):
    class Shrinking(HalfUnitary):
        def project(self, blocks):
            return 0.5 * blocks

    with pytest.raises(InfeasibleError, match="scattering matrix"):
        risnet.solve(links, Shrinking(), "random")


def test_extensions_that_subclass_by_module_path_still_work(links, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "harmonic_rate", None)
    recipes = ROOT / "tests" / "recipes"
    surfaces = runpy.run_path(recipes / "own_surface_v2.py")["LossyDiagonal"](0.5)
    objective = runpy.run_path(recipes / "own_objective_v2.py")["HarmonicRate"]()
    found = risnet.solve(links, surfaces, objective=objective, starts=8, iterations=16)
    harmonic = 2 / risnet.rates(links, found).reciprocal().sum(-1)
    torch.testing.assert_close(found.history[:, -1], harmonic, rtol=1e-4, atol=0)


def test_the_readme_shows_the_table():
    assert matrix() in (ROOT / "README.md").read_text("utf-8")
