"""One surface for many channels: beside plain L-BFGS, over F, and against stored floors."""

import time
import tracemalloc
from functools import partial

import numpy as np
import torch
from torch import Tensor

from benchmarks.plan import Plan
from benchmarks.report import Findings, times
from benchmarks.timing import duration
from risnet import (
    Architecture,
    Circuit,
    Configuration,
    Links,
    LinkScenario,
    Scenario,
    Varactor,
    rates,
    solve,
)
from risnet.surface.linalg.maps import block_diagonal, random_unitary
from risnet.surface.sets.base import SurfaceSet
from risnet.system.base import System
from risnet.system.gains import arrivals, best_combiners, link_rates

SURFACES: dict[str, SurfaceSet] = {
    "d": Architecture("d"),
    "r4": Architecture("r", 4),
    "r": Architecture("r"),
    "nr": Architecture("nr"),
    "varactor0": Circuit("band", 0, component=Varactor()),
    "varactor1": Circuit("band", 1, component=Varactor()),
}
_BAND = {"subcarriers": 16, "bandwidth": 100e6, "delay_spread": 20e-9}
_downlink = partial(
    LinkScenario, "downlink", users=3, base_antennas=4, direct_links=True, blockage_db=20
)
FAMILIES = {
    "Downlink, band": _downlink(elements=24, **_BAND),
    "Downlink, fading": _downlink(elements=24, fading_samples=24),
    "Circulator, band": Scenario(24, power_dbm=35, **_BAND),
    "2×2 MIMO, band": LinkScenario("mimo", elements=24, antennas=2, power_dbm=30, **_BAND),
}


def plain_lbfgs(
    system: System, architecture: Architecture, starts: int = 3, iterations: int = 200
) -> Configuration:
    """torch's L-BFGS with autograd on Φ = U₀ exp(jH) and all precoders, for one draw.

    Combiners are MMSE. Each budget is spent through a smooth map onto the unit ball.
    """
    links, generator = system.links(), torch.Generator().manual_seed(0)
    sizes, streams, size = links.sizes, links.streams, architecture.block_size(links.elements)
    scale = (links.power[0] / links.noise[0].unsqueeze(-1)).sqrt()[..., None, None]
    shape, identity = (sizes.elements // size, size, size), torch.eye(sizes.elements)

    def build(base: Tensor, angles: Tensor, raw: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        hermitian = (
            angles + angles.mT + (0 if architecture.symmetric else 1j * (angles - angles.mT))
        )
        turned = base @ torch.linalg.matrix_exp(1j * hermitian)
        phi = block_diagonal(turned @ base.mT if architecture.symmetric else turned)
        beams = torch.view_as_complex(raw)
        spent = streams.spent(raw.square().sum((-2, -1)), links.frequencies is not None)
        precoders = 2 * beams / (1 + spent).unsqueeze(-1)
        sent = (phi - identity if links.structural_scattering else phi) @ links.to_surface[0]
        channels = (links.direct[0] + links.from_surface[0, :, :, None] @ sent[:, None]) * scale
        effective = streams.between(channels)
        with torch.no_grad():
            combiners = best_combiners(effective, precoders)
        gains = (combiners.conj().unsqueeze(-2) * arrivals(effective, precoders)).sum(-1)
        return (links.weights[0] * link_rates(gains).mean(0)).sum(), phi, precoders, combiners

    def one_start() -> tuple[Tensor, ...]:
        base, angles = random_unitary(shape, generator), torch.zeros(shape, dtype=torch.float64)
        raw = torch.randn(
            sizes.samples,
            sizes.streams,
            sizes.transmit_antennas,
            2,
            generator=generator,
            dtype=torch.float64,
        )
        raw = 0.8 * raw / streams.totals(raw.square().sum((-2, -1))).sqrt()[..., None, None]
        free = [angles.requires_grad_(), raw.requires_grad_()]
        optimiser = torch.optim.LBFGS(
            free, max_iter=iterations, history_size=20, line_search_fn="strong_wolfe"
        )

        def closure() -> Tensor:
            optimiser.zero_grad()
            (loss := -build(base, *free)[0]).backward()
            return loss

        optimiser.step(closure)
        return tuple(part.detach() for part in build(base, *free))

    _, phi, precoders, combiners = max(
        (one_start() for _ in range(starts)), key=lambda found: found[0]
    )
    precoders = precoders * streams.at_transmitters(links.power[0], 0).sqrt().unsqueeze(-1)
    return Configuration(phi, precoders[None], combiners[None])


def many_peer(plan: Plan) -> Findings:
    draws, effort = (1, {"starts": 1, "iterations": 2}) if plan.quick else (2, {})
    findings = Findings(
        "Many channels, against plain L-BFGS",
        f"CPU time per draw and sum-rate, on {draws} draws solved one at a time, at M = 24.",
        ("Channels", "Surface", "Plain L-BFGS", "`lbfgs`", "Lead"),
    )
    for name, scenario in list(FAMILIES.items())[: 1 if plan.quick else None]:
        parts = scenario.sample(draws, seed=0).links().split(1)
        for key in ("d", "r4", "nr"):
            surfaces = SURFACES[key]
            solve(parts[0], surfaces, starts=8, iterations=8)
            peer, ours = (
                _timed(partial(method, architecture=surfaces, **options), parts)
                for method, options in ((plain_lbfgs, effort), (solve, {}))
            )
            cells = (f"{duration(seconds)}, {rate:.3f}" for seconds, rate in (peer, ours))
            findings.rows.append(
                (
                    name,
                    f"`{key}`".replace("r4`", "r`, groups of 4"),
                    *cells,
                    times(peer[0] / ours[0]),
                )
            )
    return findings


def many_scaling(plan: Plan) -> Findings:
    elements, counts = (8, (2, 4)) if plan.quick else (256, (10, 100, 1024))
    findings = Findings(
        "Time and memory over the subcarriers",
        f"One draw of a downlink over 100 MHz at M = {elements}: CPU time, and the peak of the "
        "search's own arrays. At 20 ns, ten subcarriers show under a third of the channels' rank.",
        ("Surface", "Delay spread", *(f"F = {count:,}" for count in counts)),
    )
    for key, nanoseconds in (("d", 20), ("varactor0", 20), ("nr", 2), ("nr", 20)):
        solve(_downlink(elements=8, **_BAND).sample(1, seed=0), SURFACES[key], iterations=8)
        cells = []
        for count in counts:
            band = _BAND | {"subcarriers": count, "delay_spread": nanoseconds * 1e-9}
            links = _downlink(elements=elements, **band).sample(1, seed=0)
            tracemalloc.start()
            seconds, _ = _timed(partial(solve, architecture=SURFACES[key]), [links])
            cells.append(f"{duration(seconds)}, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
            tracemalloc.stop()
        name = f"`{key}`".replace("`varactor0`", "Diagonal varactors")
        findings.rows.append((name, f"{nanoseconds} ns", *cells))
    return findings


def many_floors(plan: Plan) -> Findings:
    """Each .npz holds the arrays of `Links` at unit power and noise, and `floor_<surface>` [B]."""
    title, folder = "Many channels, against stored floors", plan.data.parent / "cases" / "many"
    if not (paths := sorted(folder.glob("*.npz"))):
        return Findings(title, f"skipped: there is no case in {folder}")
    findings = Findings(
        title,
        "Mean sum-rate over the floor's, and in brackets the worst draw's.",
        ("Case", *SURFACES),
    )
    for path in paths[: 1 if plan.quick else None]:
        with np.load(path, allow_pickle=False) as stored:
            case = dict(stored)
        hertz = case["frequencies"]
        axis = {"frequencies": hertz} if len(hertz) else {"fading": True}
        links = Links(
            case["to_surface"], case["from_surface"], case["direct"], 1, 1, case["streams"], **axis
        )
        cells = []
        for key, surfaces in SURFACES.items():
            if (floor := case.get(f"floor_{key}")) is None:
                cells.append("")
                continue
            found = rates(links, solve(links, surfaces)).sum(-1).numpy()
            cells.append(f"{found.mean() / floor.mean():.2%} ({(found / floor).min():.1%})")
        findings.rows.append((path.stem, *cells))
    return findings


def _timed(method: partial[Configuration], parts: list[Links]) -> tuple[float, float]:
    """CPU seconds per draw, and the mean sum-rate."""
    start = time.process_time()
    answers = [method(part) for part in parts]
    seconds = (time.process_time() - start) / len(parts)
    return seconds, float(
        sum(rates(*pair).sum() for pair in zip(parts, answers, strict=True))
    ) / len(parts)
