"""Pickles and checkpoints name classes by their module. Those in `data` are of commit 8f17ecc."""

import copy
from importlib import import_module
from pathlib import Path

import lightning
import pytest
import torch
from torch.testing import assert_close

import risnet
from risnet import RIS, Architecture, Circuit, ScatteringHead, Varactor, _moved
from risnet.learning import Mix, WideMix

DATA = Path(__file__).with_name("data")
FORMS = "nr r d nr_rank r_rank bits tree gyrators varactors varactor_bits".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def layers():
    return torch.load(DATA / "layers.pt", weights_only=False)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ["ris", "head"])
def test_a_pickled_layer_opens_whole(layers, kind, form):
    layer, expected = layers[f"{kind}-{form}"]
    layer, inputs = copy.deepcopy(layer), torch.eye(4)
    assert_close(layer(inputs), expected)

    options = {"rank": layer.rank, "retraction": layer.retraction}
    sizes = (4,) if kind == "ris" else (4, 4)
    fresh = (RIS if kind == "ris" else ScatteringHead)(*sizes, layer.architecture, **options)
    fresh.load_state_dict(layer.state_dict())
    assert repr(fresh) == repr(layer)
    for module in (layer, fresh):
        module(inputs).real.sum().backward()
    assert_close(*([p.grad for p in module.parameters()] for module in (layer, fresh)))
    if kind == "ris":
        layer.scattering = fresh.scattering
        assert_close(layer(inputs), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("name", ["unrolled", "mlp"])
def test_a_pickled_configurator_gives_its_rates(name):
    stored = torch.load(DATA / "networks.pt", weights_only=False)
    network, expected = stored["networks"][name]
    channels = risnet.Scenario(elements=4).sample(2, seed=0).replace(ris=stored["ris"])
    assert_close(risnet.rates(channels, network(channels)), expected, rtol=1e-5, atol=1e-9)


class Model(lightning.LightningModule):
    def __init__(self, architecture, circuit, scenario, links, mix, wide):
        super().__init__()
        self.save_hyperparameters()
        self.surface, self.head = RIS(4, architecture), ScatteringHead(4, 4, circuit)


def test_a_checkpoint_of_an_own_module_returns_its_settings():
    expected = torch.load(DATA / "own_module.ckpt", weights_only=True)["expected"]
    model = Model.load_from_checkpoint(DATA / "own_module.ckpt", weights_only=True)
    today = {
        "architecture": Architecture("r", 2),
        "circuit": Circuit("band", 1, component=Varactor(2.0)),
        "scenario": risnet.Scenario(elements=4, power_dbm=[10, 20, 30]),
        "links": risnet.LinkScenario(elements=4),
        "mix": Mix(elements=[4], users=[3]),
        "wide": WideMix(elements=[4]),
    }
    assert dict(model.hparams) == today
    assert_close(model.head(torch.eye(4), model.surface(torch.eye(4))), expected.pop("output"))
    for name, channels in expected.items():
        assert_close(model.hparams[name].sample(1, seed=0).links().to_surface, channels)


def test_every_former_module_leads_to_one_of_today():
    for new in _moved.MOVED.values():
        assert import_module(f"risnet.{new}").__file__
