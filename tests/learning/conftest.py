from pathlib import Path

import pytest
import torch

import risnet
from risnet.learning import MLP

HERE = Path(__file__).parent
KINDS = ["nr", "r", "d"]


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture(params=["shipped", "mlp"])
def model_for(request, kind):
    """channels -> a configurator of each class and kind that serves them."""

    def build(channels):
        if request.param == "shipped":
            return risnet.load_configurator(kind)
        torch.manual_seed(0)
        sizes = {name: getattr(channels, name) for name in ("elements", "users", "antennas")}
        return MLP(risnet.Architecture(kind), **sizes, width=8)

    return build


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Each hard case meets one kind in single precision. Its other combinations are slow tests."""
    for item in items:
        if item.name.startswith("test_hard_channels_") and HERE in item.path.parents:
            (name, dtype), kind = (item.callspec.params[key] for key in ("hard_channels", "kind"))
            if (kind, dtype) != (KINDS[len(name) % 3], torch.complex64):
                item.add_marker(pytest.mark.slow)
