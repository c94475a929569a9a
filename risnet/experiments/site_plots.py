"""Pictures of a site: where everything stands, and where a configuration sends its power."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from torch import Tensor

from risnet.errors import InputError, check_count, check_positive
from risnet.experiments.style import COLOURS, COLUMN_WIDTH, Figure, paper_style
from risnet.scenarios.geometry import PlanarArray
from risnet.scenarios.site import Site
from risnet.system.arrays import as_tensor, squared_magnitude
from risnet.system.base import System, to_streams
from risnet.system.configuration import Configuration
from risnet.system.links import Links
from risnet.system.many import subsample
from risnet.system.rates import effective_channels, matched

Extent = float | Sequence[float] | None

_STYLES = {
    "surface": ("s", COLOURS[1]),
    "transmitters": ("^", COLOURS[0]),
    "receivers": ("o", COLOURS[2]),
    "users": ("o", COLOURS[2]),
    "eavesdroppers": ("X", COLOURS[3]),
}
_ENTRIES_AT_ONCE = 2**21  # Points times ports.


def plot_site(site: Site) -> Figure:
    """The arrays, the way each panel faces and the terminals' boxes, from above and from the side.

    Example:
        >>> from risnet import PlanarArray, Site
        >>> site = Site(PlanarArray((0, 0, 5)), PlanarArray((9, 9, 5)), PlanarArray((9, 0, 0)))
        >>> [axes.get_title() for axes in plot_site(site).axes]
        ['From above', 'From the side']
    """
    bounds = _bounds(site)
    with paper_style():
        figure = Figure(figsize=(2 * COLUMN_WIDTH, 3))
        views = {"From above": [0, 1], "From the side": [int(np.diff(bounds)[:2].argmax()), 2]}
        for axes, (title, plane) in zip(figure.subplots(1, 2), views.items(), strict=True):
            _draw_arrays(axes, site, plane, filled=True)
            axes.update_datalim(bounds[plane].T)
            axes.set_aspect("equal", adjustable="datalim")
            axes.set_title(title)
        _legend(figure)
    return figure


def plot_power_map(
    site: Site,
    channels: System,
    configuration: Configuration,
    *,
    x: Extent = None,
    y: Extent = None,
    z: Extent = None,
    draw: int = 0,
    stream: int | None = None,
    sample: int | None = None,
    pixels: int = 200,
    range_db: float = 40,
) -> Figure:
    """The power that the surface sends to an antenna in line of sight, over a plane, in dBm.

    At a point p it is Σₛ |h(p) Φ G wₛ|², with h from `Site.line_of_sight`, G the draw's channel to
    the surface and wₛ the precoders. Structural scattering and coupling count; direct links do not.

    Args:
        site: The place.
        channels: Draws from it.
        configuration: One for those draws.
        x: In metres. One of x, y and z is a number, which fixes the plane, and the others are
            (low, high). By default the plane is level with the receivers and holds the whole site.
        y: Likewise.
        z: Likewise.
        draw: Which of the B.
        stream: One stream's power, or None for the sum.
        sample: Which subcarrier or fading sample; the middle one by default.
        pixels: Along each side.
        range_db: Of the colour scale.

    Example:
        >>> import risnet
        >>> from risnet import PlanarArray, Site
        >>> panel = PlanarArray((0, 0, 0), shape=(1, 8))
        >>> site = Site(panel, PlanarArray((5, 5, 0)), PlanarArray((9, 0, 0)))
        >>> links = site.sample(1, seed=0)
        >>> solution = risnet.solve(links, risnet.Architecture("d"))
        >>> plot_power_map(site, links, solution, pixels=20).axes[0].get_title()
        'z = 0 m'
    """
    fixed, level, plane, limits = _plane(site, {"x": x, "y": y, "z": z})
    pixels, range_db = check_count("pixels", pixels), check_positive("range_db", range_db)
    middles = limits[:, :1] + np.diff(limits) * (np.arange(pixels) + 0.5) / pixels
    points = np.full((pixels, pixels, 3), level)
    points[..., plane] = np.stack(np.meshgrid(*middles), -1)
    watts = _received(site, channels, configuration, points.reshape(-1, 3), draw, stream, sample)
    if not watts.any():
        raise InputError("the surface sends no power to this plane; choose one in front of it")
    dbm = 30 + 10 * watts.clamp(min=1e-30).log10().view(pixels, pixels).numpy()
    top = np.quantile(dbm[dbm > -270], 0.998)  # The few pixels that touch a panel would set it.
    with paper_style():
        shape = np.clip(np.diff(limits)[1, 0] / np.diff(limits)[0, 0], 0.4, 1.3)
        figure = Figure(figsize=(COLUMN_WIDTH, 0.95 + 2.0 * shape), layout="compressed")
        axes = figure.subplots()
        scale: dict[str, Any] = {"cmap": "magma", "vmin": top - range_db, "vmax": top}
        image = axes.imshow(dbm, origin="lower", extent=tuple(limits.flat), **scale)
        _draw_arrays(axes, site, plane, filled=False)
        axes.set(xlim=limits[0], ylim=limits[1], title=f"{'xyz'[fixed]} = {level:.3g} m")
        axes.grid(False)
        figure.colorbar(image, label="Power (dBm)", aspect=20 * shape)
        _legend(figure)
    return figure


@torch.no_grad()
def _received(
    site: Site,
    channels: System,
    configuration: Configuration,
    points: NDArray[Any],
    draw: int,
    stream: int | None,
    sample: int | None,
) -> Tensor:
    """The power at each of `points` [P, 3], in watts."""
    configuration, sizes = matched(channels, configuration), channels.sizes
    if sizes.elements != site.elements:
        raise InputError(
            f"the channels have {sizes.elements} elements and the site {site.elements}; "
            "pass draws from this site"
        )
    draw = _index("draw", draw, sizes.draws)
    sample = _index("sample", sizes.samples // 2 if sample is None else sample, sizes.samples)
    links, chosen = channels[draw].links(), configuration[draw]
    precoders = to_streams(channels, chosen.precoders, -2)
    if links.many:
        links, precoders = subsample(links, [sample]), precoders[:, [sample]]
    # Each stream becomes one antenna of one transmitter, and each point one of a receiver.
    arriving = links.streams.at_transmitters(links.to_surface, -3) @ precoders.unsqueeze(-1)
    arriving = arriving.transpose(-3, -1)
    if stream is not None:
        arriving = arriving[..., [_index("stream", stream, sizes.streams)]]
    frequency = None if links.frequencies is None else float(links.frequencies)
    powers = []
    for part in torch.from_numpy(points).split(max(1, _ENTRIES_AT_ONCE // sizes.elements)):
        probes = Links(
            arriving,
            site.line_of_sight(part, frequency).expand(*arriving.shape[:-2], -1, -1),
            streams=[(0, 0)],
            structural_scattering=links.structural_scattering,
            coupling=links.coupling,
            frequencies=links.frequencies,
            fading=links.fading,
        )
        powers.append(squared_magnitude(effective_channels(probes, chosen.compact)).sum(-1).ravel())
    return torch.cat(powers).cpu().double()


def _index(name: str, value: int, count: int) -> int:
    if check_count(name, value, minimum=0) >= count:
        raise InputError(f"{name}={value}, but there are {count} {name}s, counted from 0")
    return value


def _plane(site: Site, given: dict[str, Extent]) -> tuple[int, float, list[int], NDArray[Any]]:
    """The axis that is fixed and its value, then the other two axes and their limits [2, 2]."""
    extents = list(_bounds(site))
    for axis, (name, value) in enumerate(given.items()):
        if value is not None:
            extents[axis] = as_tensor(name, value).double().numpy(force=True)
    if given["z"] is None and extents[0].ndim and extents[1].ndim:
        extents[2] = np.mean([array.position[2] for array in site.receivers or site.users])
    plane = [axis for axis, each in enumerate(extents) if each.shape == (2,) and each[0] < each[1]]
    fixed = [axis for axis, each in enumerate(extents) if not each.ndim]
    if (len(fixed), len(plane)) != (1, 2):
        raise InputError(
            f"{', '.join(f'{name}={value}' for name, value in given.items())} is no plane; "
            "give one of them as a number, and the others as (low, high)"
        )
    return fixed[0], float(extents[fixed[0]]), plane, np.array([extents[axis] for axis in plane])


def _bounds(site: Site) -> NDArray[Any]:
    """[3, 2]: the ends along each axis of a box that holds the site, with a margin."""
    if not isinstance(site, Site):
        raise InputError(f"expected a Site, got {type(site).__name__}")
    corners = np.concatenate(
        [
            _elements(site, array) + side * np.array(array.scatter or 0)
            for role in _STYLES
            for array in getattr(site, role)
            for side in (-0.5, 0.5)
        ]
    )
    margin = 0.08 * np.ptp(corners, axis=0).max()
    return np.stack([corners.min(0) - margin, corners.max(0) + margin], 1)


def _elements(site: Site, array: PlanarArray) -> NDArray[Any]:
    return array.element_positions(site.carrier).numpy()


def _draw_arrays(axes: Axes, site: Site, plane: list[int], filled: bool) -> None:
    """Project the site on two axes. Over a map, only outlines leave the picture to be seen."""
    for role, (marker, colour) in _STYLES.items():
        look: dict[str, Any] = {"color": colour, "label": role.capitalize()}
        for array in dict.fromkeys(getattr(site, role)):
            centre, sides = np.array([array.position, array.scatter or (0, 0, 0)], float)[:, plane]
            if sides.any():  # A marker at the centre would be taken for the terminal.
                box = Rectangle(centre - sides / 2, *sides, linestyle="--", **look)
                box.set_facecolor((colour, 0.15 * filled))
                axes.add_patch(box)
                continue
            axes.plot(*centre, marker, markersize=6, fillstyle="full" if filled else "none", **look)
            if array.elements > 1:
                axes.plot(*_elements(site, array)[:, plane].T, ".", color=colour, markersize=1.5)
            if role == "surface" and filled:
                front = 22 * np.array(array.facing)[plane] / np.linalg.norm(array.facing)
                arrow = {"arrowstyle": "<-", "color": colour, "shrinkA": 0, "shrinkB": 0}
                for tip in [front, -front][: 1 + array.two_sided]:
                    axes.annotate("", centre, tip, textcoords="offset points", arrowprops=arrow)
    axes.set(xlabel=f"{'xyz'[plane[0]]} (m)", ylabel=f"{'xyz'[plane[1]]} (m)")


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    tight: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 0.9}
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, **tight)
