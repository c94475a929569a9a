import math

import pytest
import torch
from scipy.integrate import quad

from risnet import InputError
from risnet.system.coupling.elements import ElementArray
from risnet.system.coupling.impedance import dipole_impedance, isotropic_impedance


@pytest.mark.parametrize(
    ("length", "offset", "expected", "tolerance"),
    [
        (0.5, None, 73.1 + 42.5j, 0.06),
        (0.5, (0.25, 0, 0), 40.8 - 28.3j, 0.06),
        (0.5, (0, 0.5, 0), -12.5 - 29.9j, 0.06),
        # Nerini, Li and Clerckx's quarter-wave dipoles.
        (0.25, (0.5, 0, 0), -2.104374 - 5.686344j, 2e-6),
        (0.25, (0, 0, 0.5), 4.264326 - 0.760663j, 2e-6),
    ],
)
def test_dipoles_have_the_published_impedances(length, offset, expected, tolerance):
    impedance = dipole_impedance([(0, 0, 0), offset or (9, 0, 0)], length)
    assert abs(impedance[0, 1 if offset else 0] - expected) < tolerance


def test_a_quarter_wave_dipole_has_its_radiation_resistance():
    assert dipole_impedance([(0, 0, 0)], 0.25).real.item() == pytest.approx(13.44, abs=0.005)


@pytest.mark.parametrize(("apart", "height"), [(0.1, 0.2), (0.7, -1.3), (0, 0.4)])
def test_the_mutual_resistance_is_the_overlap_of_the_far_fields(apart, height):
    def radiated(angle):
        pattern = math.cos(0.4 * math.pi * math.cos(angle)) - math.cos(0.4 * math.pi)
        around = torch.special.bessel_j0(torch.tensor(2 * math.pi * apart * math.sin(angle)))
        along = math.cos(2 * math.pi * height * math.cos(angle))
        return pattern**2 / math.sin(angle) * around.item() * along

    expected = quad(radiated, 0, math.pi, epsabs=1e-6)[0] * 377 / (2 * math.pi)
    impedance = dipole_impedance([(0, 0, 0), (apart, 0, height)], 0.4)
    assert impedance[0, 1].real * math.sin(0.4 * math.pi) ** 2 == pytest.approx(expected, abs=1e-4)


def test_isotropic_elements_half_a_wavelength_apart_couple_by_reactance_alone():
    impedance = isotropic_impedance(ElementArray(4).positions, efficiency=0.8)
    assert torch.allclose(impedance.real, 50 * torch.eye(4).double(), atol=1e-12)
    assert impedance[0, 1].imag == pytest.approx(-0.8 * 50 / math.pi)


@pytest.mark.parametrize("model", ["isotropic", "dipole"])
@pytest.mark.parametrize("rows", [1, 4])
def test_an_array_is_matched_reciprocal_and_loses_its_share(model, rows):
    impedance = ElementArray(32, 0.2, rows, model, 0.9, dipole_length=0.2).impedance
    assert (impedance.diagonal() == 50).all()
    assert torch.equal(impedance, impedance.mT)
    # So dense an array has modes that do not radiate, and only the loss is left in them.
    assert torch.linalg.eigvalsh(impedance.real)[0] == pytest.approx(5, abs=1e-3)


def test_a_planar_array_is_numbered_row_by_row():
    array = ElementArray(6, spacing=0.25, rows=2)
    assert array.positions[4].tolist() == [0.25, 0, 0.25]
    expected = torch.tensor([1, 1j, -1] * 2, dtype=torch.complex128)
    assert torch.allclose(array.steering(torch.tensor(0.0)), expected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: isotropic_impedance([(0, 0, 0)] * 2), "0 and 1 are at the same position"),
        (lambda: isotropic_impedance([0, 0.5]), r"expected real numbers \[M, 3\]"),
        (lambda: dipole_impedance([(0, 0, 0), (0, 0, 0.4)]), "0 and 1 overlap"),
        (lambda: dipole_impedance([(0, 0, 0)], 1), "below 1"),
        (lambda: ElementArray(8, spacing=0), "above zero"),
        (lambda: ElementArray(8, rows=3), "choose 1, 2, 4 or 8"),
        (lambda: ElementArray(8, efficiency=95), "not in %"),
        (lambda: ElementArray(8, coupling="dipoles"), "did you mean 'dipole'"),
        (lambda: ElementArray(2, coupling=((50, 0), (0, 50))), "channels.replace"),
        (lambda: ElementArray(8, 0.25, 2, "dipole"), "set dipole_length"),
    ],
)
def test_bad_arrays_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
