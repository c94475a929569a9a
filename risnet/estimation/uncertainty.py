"""What is known of the true channels, given an estimate and the size of its error.

The model is that of `perturb`: each matrix has white Gaussian errors, of ε times its mean power.
"""

from numbers import Real

from torch import Tensor

from risnet.errors import InputError
from risnet.system.arrays import squared_magnitude
from risnet.system.base import AnySystem, System, map_arrays
from risnet.system.links import receiving_side
from risnet.system.many import separately

ESTIMATED = ("ris", "to_surface", "from_surface", "direct")


def error_ratio(nmse_db: float) -> float:
    """ε, from a checked figure in dB."""
    if isinstance(nmse_db, bool) or not isinstance(nmse_db, Real) or not nmse_db <= 100:
        raise InputError(f"nmse_db={nmse_db!r} must be a number of dB, such as -20, up to 100")
    return 10 ** (float(nmse_db) / 10)


def expected_channels(estimate: AnySystem, nmse_db: float) -> AnySystem:
    """The linear MMSE estimate ĥ / (1 + ε), whose own error has ε times its mean power."""
    factor = 1 / (1 + error_ratio(nmse_db))
    return map_arrays(estimate, lambda name, array: array * factor if name in ESTIMATED else array)


def error_powers(expected: System, nmse_db: float) -> Tensor:
    """E|G − Ĝ|² from each transmitter at full power to each receiver, over the noise: [B, R, T].

    It holds for a typical Φ and for beams that favour the strong directions of their channels.
    Over subcarriers or fading samples it is the mean.
    """
    if expected.many:
        each = error_powers(separately(expected), nmse_db)
        return each.unflatten(0, (len(expected), expected.sizes.samples)).mean(1)
    links, ratio = expected.links(), error_ratio(nmse_db)
    scale = links.noise.rsqrt()[..., None, None]  # Raw energies, squared, would underflow.
    sent, sent_error = _energies(links.to_surface * links.power.sqrt()[..., None, None], ratio)
    heard, heard_error = _energies(receiving_side(links) * scale, ratio)
    sent, sent_error = sent.unsqueeze(1), sent_error.unsqueeze(1)
    heard, heard_error = heard.unsqueeze(2), heard_error.unsqueeze(2)
    cascade = heard_error * (sent + links.elements * sent_error) + heard * sent_error
    direct = squared_magnitude(links.direct * scale.unsqueeze(2)).mean((-2, -1))
    # With structural scattering an error meets both Φ and −I.
    return cascade * (1 + links.structural_scattering) + ratio * direct * links.power.unsqueeze(1)


def _energies(channels: Tensor, ratio: float) -> tuple[Tensor, Tensor]:
    """For channels [B, ·, M, N]: the energy Σσ⁴ / Σσ² of a beam, and each entry's error power."""
    total = squared_magnitude(channels).sum((-2, -1))
    gram = channels.mH @ channels / (total + 1e-30)[..., None, None]
    beam = total * squared_magnitude(gram).sum((-2, -1))
    return beam, ratio * total / channels.shape[-2:].numel()


def measured_error_db(estimate: System, truth: System, group_size: int) -> float:
    """The mean normalised error of the channels to the surface, in dB.

    Pilots cannot tell the sign of a circulator's group, so each is first given the one that fits.
    """
    found, true = (
        separately(each).links().to_surface.unflatten(2, (-1, group_size))
        for each in (estimate, truth)
    )
    signs = (found * true.conj()).real.sum((1, 3, 4), keepdim=True).sign()
    energies = squared_magnitude(true).sum((2, 3, 4))
    ratios = squared_magnitude(found * signs - true).sum((2, 3, 4)) / energies
    return min(100.0, 10 * float(ratios[energies > 0].mean().nan_to_num().log10()))
