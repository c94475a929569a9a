import re
import runpy
import sys
from pathlib import Path

import pytest
import torch

import risnet

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def own_generator_and_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with torch.random.fork_rng():
        yield


def run(name, run_name=None):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name=run_name)


def test_single_link_meets_the_closed_form(capsys):
    run("single_link", "__main__")
    shares = [float(share) for share in re.findall(r"([\d.]+)%", capsys.readouterr().out)]
    assert len(shares) == 3
    assert all(99.9 <= share <= 100.001 for share in shares)


def test_downlink_beats_the_six_published_rates(shared, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["downlink.py", str(shared / "data" / "downlink")])
    run("downlink", "__main__")
    rows = re.findall(r"([\d.]+) bit/s/Hz, published ([\d.]+)", capsys.readouterr().out)
    found, published = torch.tensor([[float(value) for value in row] for row in rows]).T
    assert published.tolist() == pytest.approx([1.446, 5.508, 1.652, 6.627, 1.900, 7.999])
    assert (found >= published).all()
    assert (found <= 1.1 * published).all()


def test_downlink_to_one_user_meets_the_closed_form():
    torch.manual_seed(0)
    to_user = torch.randn(3, 1, 8, dtype=torch.complex64)
    to_surface = torch.randn(3, 8, 2, dtype=torch.complex64)
    gain = to_user.norm(dim=(1, 2)) * torch.linalg.matrix_norm(to_surface, 2)
    found = run("downlink")["sum_rate"](to_user, to_surface, risnet.Architecture("nr"))
    assert found == pytest.approx(torch.log2(1 + gain**2).mean().item(), rel=1e-3)


def test_the_gradient_of_the_solved_rate_places_the_surface(capsys):
    run("placement", "__main__")
    printed = capsys.readouterr().out
    slope, difference = re.search(r"gradient (\S+), finite differences (\S+)", printed).groups()
    assert float(slope) == pytest.approx(float(difference), rel=1e-2)
    found = [float(rate) for rate in re.findall(r"sum-rate (\S+)", printed)]
    assert found[-1] > 1.5 * found[0]


def test_lightning_network_learns():
    before, after = run("lightning_network")["main"](steps=60)
    assert after > 2 * before
