"""The meta device stands in for a GPU that is torch's default."""

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from risnet import RIS, Architecture, Circuit, InputError, ScatteringHead, Varactor

FORMS = [
    *((Architecture(kind), None) for kind in ("nr", "r", "d")),
    *((Architecture(kind), 2) for kind in ("nr", "r")),
    (Architecture("d", bits=2), None),
    (Circuit("band", 2, gyrators=1), None),
    (Circuit("stem", 1, gyrators=1, component=Varactor()), None),
    (Circuit("band", 1, component=Varactor(bits=2)), None),
]


@pytest.mark.parametrize(("surfaces", "rank"), FORMS, ids=str)
def test_the_device_argument_wins_over_the_default_device(surfaces, rank):
    inputs = torch.randn(3, 16)

    def run():
        torch.manual_seed(0)
        surface = RIS(16, surfaces, rank=rank, device="cpu")
        head = ScatteringHead(16, 16, surfaces, rank=rank, device="cpu")
        surface.reset_parameters()
        head.reset_parameters()
        surface.scattering = surface.scattering.detach().numpy()
        found = [surface.blocks, surface(inputs.numpy()), head(inputs), head(inputs, inputs)]
        sum(each.real.sum() for each in found).backward()
        return [*found, *(p.grad for module in (surface, head) for p in module.parameters())]

    with torch.device("meta"):
        found = run()
    assert_close(found, run())


@pytest.mark.parametrize(("surfaces", "rank"), FORMS, ids=str)
def test_a_layer_stays_on_another_device_than_the_default(surfaces, rank):
    inputs = torch.ones(3, 16, device="meta")
    assert RIS(16, surfaces, rank=rank, device="meta")(inputs).is_meta
    assert ScatteringHead(16, 16, surfaces, rank=rank, device="meta")(inputs).is_meta


def test_numpy_arrays_are_taken_as_tensors_are():
    surface, head = RIS(4, Architecture("nr")), ScatteringHead(3, 4, Architecture("r"))
    generator = np.random.default_rng(0)
    features, waves = generator.normal(size=(5, 3)), generator.normal(size=(5, 8)).view(complex)
    given = torch.tensor(features, dtype=torch.float32), torch.tensor(waves)
    features.flags.writeable = False
    assert_close(surface(waves[::-1].astype(">c16")), surface(given[1].flip(0)))
    assert_close(surface([1, 0, 0, 0]), surface.scattering[:, 0])
    assert_close(head(features, waves), head(*given))
    assert_close(head.blocks(features), head.blocks(given[0]))
    with pytest.raises(InputError, match="features are complex"):
        head(waves[:, :3])
    with pytest.raises(InputError, match="waves must be a numeric array or tensor, got str"):
        surface("abcd")
