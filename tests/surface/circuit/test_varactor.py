import math

import pytest
import torch

from risnet import Varactor
from risnet.surface.circuit.tuning import Tuning

VARACTORS = [
    Varactor(),
    Varactor(resistance=0),
    Varactor(resistance=4, max_capacitance=20e-12),  # Through the series resonance.
    Varactor(frequency=5.8e9, series_inductance=0),
]


def test_admittance_moves_on_its_circle():
    varactor = Varactor(resistance=2)
    found = varactor.admittance(torch.linspace(0.35e-12, 3.2e-12, 9, dtype=torch.float64))
    centre = 1 / 4 - 1j / (2 * math.pi * 2.4e9 * 2.5e-9)
    assert torch.allclose((found - centre).abs(), torch.tensor(1 / 4).double())


@pytest.mark.parametrize("varactor", VARACTORS, ids=str)
def test_positions_span_the_range(varactor):
    tuning, positions = Tuning(varactor), torch.linspace(-1, 1, 21, dtype=torch.float64)
    capacitances = tuning.at(positions)
    assert (capacitances.diff() > 0).all()
    ends = [varactor.min_capacitance, varactor.max_capacitance]
    assert capacitances[[0, -1]].tolist() == pytest.approx(ends, rel=1e-9, abs=0)
    assert torch.allclose(tuning.position(capacitances), positions, atol=1e-12)
    admittances = 50 * varactor.admittance(capacitances)
    assert torch.allclose(tuning.nearest(admittances), capacitances, atol=0)


@pytest.mark.parametrize("bits", [1, 2, 5])
def test_levels_reflect_at_even_phases(bits):
    varactor = Varactor(resistance=0, bits=bits)
    admittances = 50 * varactor.admittance(varactor.levels)
    reflections = (1 - admittances) / (1 + admittances)
    steps = (reflections[1:] / reflections[:-1]).angle().abs()
    assert len(steps) == 2**bits - 1
    assert torch.allclose(steps, steps[0])
    if bits == 1:
        assert steps.item() == pytest.approx(math.pi)
    assert torch.equal(Tuning(varactor).project(1.001 * varactor.levels), varactor.levels)
