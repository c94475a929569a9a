import signal
from pathlib import Path

import numpy as np
import pytest
import torch

import risnet

SHARED = Path(__file__).resolve().parents[2] / "shared"

torch.set_num_threads(1)
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits "ignore".


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return SHARED


@pytest.fixture(scope="session")
def case(shared):
    """name -> (channels, group size, {kind: best known mean rate per link of each draw})."""

    def load(name):
        data = np.load(shared / "cases" / f"{name}.npz")
        names = ("ris", "direct", "power", "noise")
        channels = risnet.Channels(*(data[n] for n in names), bool(data["structural_scattering"]))
        best = {kind: torch.from_numpy(data[f"best_{kind}"]) for kind in ("nr", "r", "d")}
        return channels, int(data["group_size"]), best

    return load


def _sample(draws=2, **settings):
    return risnet.Scenario(**{"elements": 8} | settings).sample(draws, seed=7)


def _scaled(factors, **settings):
    channels = _sample(**settings)
    factors = torch.tensor(factors, dtype=torch.float64)
    return channels.replace(ris=channels.ris * factors[:, None, None])


def _identical(**settings):
    channels = _sample(**settings)
    return channels.replace(ris=channels.ris[:, [0, 0, 2]])


HARD = {
    "dead user": lambda: _scaled([1, 0, 1]),
    "dead user, two antennas": lambda: _scaled([1, 0, 1], antennas=2),
    "dead user, no echo": lambda: _scaled([1, 0, 1], draws=8, self_interference_db=None),
    "identical users": _identical,
    "all zero": lambda: _scaled([0, 0, 0], self_interference_db=None),
    "one element": lambda: _sample(elements=1),
    "two users": lambda: _sample(angles=(40, 100)),
    "fewer elements than users": lambda: _sample(elements=2, angles=None, users=4),
    "zero power": lambda: _sample().replace(power=[0.1, 0, 0.1]),
    "zero weight": lambda: _sample(weights=(0.5, 0, 0.5)),
    "empty batch": lambda: _sample(draws=0),
    "60 dB up": lambda: _scaled([1e3] * 3),
    "60 dB down": lambda: _scaled([1e-3] * 3),
}


@pytest.fixture(
    params=[(name, dtype) for name in HARD for dtype in (torch.complex64, torch.complex128)],
    ids=lambda param: f"{param[0]}-{str(param[1])[6:]}",
)
def hard_channels(request):
    name, dtype = request.param
    return HARD[name]().to(dtype)


@pytest.fixture(scope="session")
def assert_feasible():
    """Checks every constraint on the dense matrix, without the library's own measure."""

    def check(configuration, channels, architecture):
        tolerance = 1e-9 if channels.dtype == torch.complex128 else 1e-4
        matrix = configuration.scattering.detach()
        assert matrix.dtype == channels.dtype
        assert matrix.shape == (len(channels), channels.elements, channels.elements)
        group = torch.arange(channels.elements) // architecture.block_size(channels.elements)
        assert (matrix[:, group[:, None] != group].abs() <= tolerance).all()
        assert ((matrix.mH @ matrix - torch.eye(channels.elements)).abs() <= tolerance).all()
        if architecture.kind != "nr":
            assert ((matrix - matrix.mT).abs() <= tolerance).all()
        power = configuration.precoders.abs().square().sum(-1)
        assert (power <= channels.power * (1 + tolerance)).all()
        assert ((configuration.combiners.abs().square().sum(-1) - 1).abs() <= tolerance).all()
        assert risnet.rates(channels, configuration).isfinite().all()

    return check


@pytest.fixture(scope="session")
def random_links():
    """Rayleigh `Links` in which no two powers, noises or weights are equal."""

    def make(transmitters, receivers, sending, hearing, elements=8, draws=2, snr=1.0, **settings):
        random = np.random.default_rng(settings.pop("seed", 0))

        def normal(*shape):
            return random.normal(size=(draws, *shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]

        arrays = {
            "to_surface": 1e-3 * normal(transmitters, elements, sending),
            "from_surface": 1e-2 * normal(receivers, hearing, elements) / elements,
            "direct": 3e-6 * normal(receivers, transmitters, hearing, sending),
            "power": snr * random.uniform(0.2, 2, (draws, transmitters)),
            "noise": 1e-11 * random.uniform(0.5, 3, (draws, receivers)),
        }
        links = risnet.Links(**arrays | settings)
        weights = settings.get("weights", random.uniform(0.5, 2, links.weights.shape))
        return links.replace(weights=weights)

    return make


@pytest.fixture(scope="session")
def many_links(random_links):
    """`random_links` with the axis F: independent channels, or a band with so many `taps`."""

    def make(*sizes, samples, taps=None, frequencies=None, fading=False, draws=2, **settings):
        count = taps or samples
        narrow = random_links(*sizes, draws=draws * count, **settings)
        mixing = torch.eye(samples, dtype=torch.complex128)
        if taps:
            mixing = torch.fft.fft(mixing)[:, :taps] / taps**0.5
        arrays = {
            name: torch.einsum("fd,bd...->bf...", mixing, array.unflatten(0, (draws, count)))
            for name in ("to_surface", "from_surface", "direct")
            for array in [getattr(narrow, name)]
        }
        return narrow[::count].replace(**arrays, frequencies=frequencies, fading=fading)

    return make
