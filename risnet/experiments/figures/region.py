"""Rate regions of three links: in space, and seen along each axis."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from risnet.errors import InputError
from risnet.experiments.figures.curves import estimates, row_styles
from risnet.experiments.figures.layout import legend_above, set_title
from risnet.experiments.figures.table import Row, grouped
from risnet.experiments.style import COLUMN_WIDTH, Figure


def draw_region(rows: list[Row]) -> Figure:
    """Each point is the mean rates at one choice of weights; time sharing fills their hull."""
    panels = grouped(rows, "panel")
    links = sorted(part for (part,) in grouped(rows, "part"))
    if len(links) != 3:
        raise InputError(f"a rate region needs 3 links, got {len(links)}; choose plot=bars")
    labels = [f"{link} (bit/s/Hz)" for link in links]
    figure = Figure(figsize=(COLUMN_WIDTH, 0.25 + 3.3 * len(panels)))
    styles = row_styles([row._replace(part="") for row in rows])
    cells = figure.add_gridspec(2 * len(panels), 2)
    for index, ((title,), panel) in enumerate(panels.items()):
        space: Any = figure.add_subplot(cells[4 * index], projection="3d")
        views = {
            pair: figure.add_subplot(cells[4 * index + place])
            for place, pair in enumerate(combinations(range(3), 2), start=1)
        }
        for (kind, series), region in grouped(panel, "kind", "series").items():
            style: dict[str, Any] = styles[kind, series, ""] | {"markersize": 2.5}
            by_link = grouped(region, "part")
            mean, interval = np.stack([estimates(by_link[link,]) for link in links], axis=-1)
            space.plot(*mean.T, **style | {"linestyle": "", "markersize": 1.5, "label": None})
            for (first, second), axes in views.items():
                edge, corners = _outline(mean[:, [first, second]])
                axes.plot(*edge.T, **style)
                (x, y), (dx, dy) = (a[corners][:, [first, second]].T for a in (mean, interval))
                axes.errorbar(x, y, dy, dx, fmt="none", color=style["color"], linewidth=0.5)
                axes.set(xlabel=labels[first], ylabel=labels[second])
                space.plot(*_on_wall(edge, first, second), **style | _THIN)
        for axes in views.values():
            axes.set(xlim=(0, None), ylim=(0, None))
        _label_space(space, links)
        set_title(space, index, title, len(panels))
    legend_above(figure)
    return figure


_THIN = {"marker": "", "linewidth": 0.6, "label": None}


def _outline(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The convex boundary of points [P, 2] from axis to axis, and which of them are on it."""
    right, top = points.max(0)
    padded = np.concatenate([points, [[0, top], [right, 0], [0, 0]]])
    try:
        vertices = ConvexHull(padded).vertices
    except QhullError:  # One of the links is always silent, so the region has no area.
        vertices = np.arange(len(padded))
    vertices = vertices[padded[vertices].any(1)]
    vertices = vertices[np.argsort(np.arctan2(*padded[vertices].T))]
    return padded[vertices], vertices[vertices < len(points)]


def _on_wall(edge: np.ndarray, first: int, second: int) -> np.ndarray:
    placed = np.zeros((3, len(edge)))
    placed[[first, second]] = edge.T
    return placed


def _label_space(space: Any, links: list[str]) -> None:
    space.view_init(elev=22, azim=35)
    for axis, link in zip((space.xaxis, space.yaxis, space.zaxis), links, strict=True):
        axis.set_label_text(link, size=7)
        axis.labelpad = -9
        axis.set_tick_params(pad=-4, labelsize=6)
        axis.get_major_locator().set_params(nbins=3)
    space.text2D(0.5, -0.27, "Rates (bit/s/Hz)", ha="center", transform=space.transAxes)
    space.set_xlim(left=0)
    space.set_ylim(bottom=0)
    space.set_zlim(bottom=0)
