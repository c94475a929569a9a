"""What makes many antennas quick, against the long way."""

import threading

import pytest
import torch

import risnet
from risnet import Architecture, Circuit
from risnet.surface.linalg.maps import block_error, random_unitary
from risnet.surface.sets.narrow_frames import NarrowFrames
from risnet.system.feasibility import check_feasible
from risnet.system.gains import link_rates
from risnet.system.problem.antennas import FewerAntennas
from risnet.system.problem.duality import dual, reversed_point
from risnet.system.problem.reduction import Reduction

D, NR = Architecture("d"), Architecture("nr")


@pytest.mark.parametrize("surfaces", [NR, Architecture("r"), D, Circuit(gyrators=2)], ids=str)
@pytest.mark.parametrize("axis", [None, {"fading": True}, {"frequencies": [1e9, 2e9]}])
def test_a_downlink_and_its_uplink_have_the_same_rates(surfaces, axis, random_links, many_links):
    sizes, settings = (
        (1, 2, 4, 2),
        {"streams": [(0, 0), (0, 1), (0, 1)], "elements": 20, "snr": 100},
    )
    links = (
        many_links(*sizes, samples=2, **axis, **settings)
        if axis
        else random_links(*sizes, **settings)
    )
    reduction = Reduction(links, surfaces)
    point = reduction.lower(risnet.solve(links, surfaces, "random", iterations=0))
    downlink, uplink = reduction.problem, dual(reduction.problem)
    turned = reversed_point(downlink, point)
    torch.testing.assert_close(link_rates(uplink.gains(turned)), link_rates(downlink.gains(point)))
    torch.testing.assert_close(*(x.precoders.norm(dim=(-2, -1)) for x in (point, turned)))
    torch.testing.assert_close(
        downlink.gains(reversed_point(uplink, turned)), downlink.gains(point)
    )


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate", "proportional_fair"])
@pytest.mark.parametrize("power_control", [True, False])
@pytest.mark.parametrize("surfaces", [NR, Architecture("r", 4), D], ids=str)
def test_the_search_in_the_uplink_is_as_good(
    objective, power_control, surfaces, random_links, monkeypatch
):
    links, task = (
        random_links(1, 3, 6, 1, snr=10),
        {"objective": objective, "power_control": power_control},
    )
    short = risnet.solve(links, surfaces, **task)
    check_feasible(links, short, surfaces, power_control)
    monkeypatch.setattr("risnet.solvers.lbfgs.method.has_dual", lambda *_: False)
    long = risnet.solve(links, surfaces, **task)
    ours, theirs = (risnet.objective_value(links, found, objective) for found in (short, long))
    assert (ours > 0.997 * theirs).all()


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate", "internal_secrecy"])
@pytest.mark.parametrize("power_control", [True, False])
@pytest.mark.parametrize(
    ("sizes", "surfaces", "direct", "kept"),
    [
        ((1, 2, 14, 1), D, True, (11, 1)),
        ((2, 1, 1, 14), Architecture("r"), True, (1, 11)),
        ((1, 2, 7, 1), NR, False, (3, 1)),
        ((2, 1, 1, 7), NR, False, (1, 3)),
        ((1, 2, 7, 1), Architecture("r"), False, (7, 1)),
    ],
)
def test_fewer_antennas_lose_nothing(
    sizes, surfaces, direct, kept, objective, power_control, random_links
):
    links = random_links(*sizes)
    links = links if direct else links.replace(direct=None)
    fewer = FewerAntennas(links, surfaces).system.sizes
    assert (fewer.transmit_antennas, fewer.receive_antennas) == kept
    task = {"objective": objective, "power_control": power_control}
    short, long = (risnet.solve(links, surfaces, reduce=flag, **task) for flag in (True, False))
    check_feasible(links, short, surfaces, power_control)
    ours, theirs = (risnet.objective_value(links, found, objective) for found in (short, long))
    torch.testing.assert_close(ours, short.history[:, -1])
    torch.testing.assert_close(ours, theirs, rtol=5e-3, atol=0)


def test_chunks_in_threads_give_the_same_answers(monkeypatch):
    channels = risnet.Scenario(8).sample(70, seed=0)
    alone, seen = risnet.solve(channels, NR), set()

    def spy(*arguments):
        seen.add(threading.current_thread())
        return Reduction(*arguments)

    monkeypatch.setattr("risnet.solvers.driver.Reduction", spy)
    real = torch.get_num_threads
    main = threading.main_thread()
    monkeypatch.setattr(
        torch, "get_num_threads", lambda: 2 if threading.current_thread() is main else real()
    )
    shared = risnet.solve(channels, NR)
    assert main not in seen
    torch.testing.assert_close(shared.scattering, alone.scattering)
    assert not shared.precoders.requires_grad


@pytest.mark.parametrize("sizes", [(1, 2, 14, 1), (2, 1, 1, 14)], ids=["downlink", "uplink"])
@pytest.mark.parametrize("group_size", [18, 36])
def test_narrow_frames_reach_what_whole_ones_do(sizes, group_size, random_links, monkeypatch):
    links, surfaces = random_links(*sizes, elements=36), Architecture("r", group_size)
    short = risnet.solve(links, surfaces)
    check_feasible(links, short, surfaces)
    for start in (
        short,
        risnet.solve(links, surfaces, lambda _: risnet.beamform(links, torch.eye(36))),
    ):
        kept = risnet.solve(links, surfaces, initial=start, starts=0, iterations=0)
        torch.testing.assert_close(kept.history[:, 0], start.history[:, -1], rtol=1e-4, atol=0)
    monkeypatch.setattr("risnet.surface.sets.architecture._WIDE", 99)
    long = risnet.solve(links, surfaces)
    torch.testing.assert_close(short.history[:, -1], long.history[:, -1], rtol=2e-3, atol=0)


def test_narrow_frames_give_back_the_columns_that_they_came_from():
    frames = NarrowFrames(groups=2, block_size=20, rank=14, illuminated_rank=2)
    unitary = random_unitary((3, 2, 20, 20), torch.Generator().manual_seed(0))
    blocks = torch.cat([unitary @ unitary.mT, torch.eye(20).expand(1, 2, 20, 20)])
    again = frames.to_blocks(frames.from_blocks(blocks))
    torch.testing.assert_close(again[..., :14, :2], blocks[..., :14, :2])
    assert block_error(again, symmetric=True).max() < 1e-12


@pytest.mark.parametrize("sizes", [(1, 2, 14, 1), (2, 1, 1, 14)], ids=["downlink", "uplink"])
@pytest.mark.parametrize("kind", ["nr", "r"])
def test_more_antennas_than_elements_still_leave_few_waves(sizes, kind, random_links, tmp_path):
    links, surfaces = random_links(*sizes, elements=14), Architecture(kind)
    problem = Reduction(links, surfaces).problem
    assert sorted([problem.illuminated_rank, problem.observed_rank]) == [2, 14]
    short, long = (risnet.solve(links, surfaces, reduce=flag) for flag in (True, False))
    check_feasible(links, short, surfaces)
    torch.testing.assert_close(
        risnet.objective_value(links, short), long.history[:, -1], rtol=2e-3, atol=0
    )
    risnet.io.save_result(tmp_path / "short.npz", short, risnet.rates(links, short), compact=True)
    torch.testing.assert_close(
        risnet.io.load_result(tmp_path / "short.npz")[0].scattering, short.scattering
    )
