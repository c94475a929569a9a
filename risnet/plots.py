"""Pictures of a site, and of one draw of a configuration. Each is a matplotlib figure."""

import torch
from matplotlib.ticker import MaxNLocator

from risnet.errors import InputError, check_count
from risnet.experiments.figures.layout import grid, legend_above
from risnet.experiments.site_plots import plot_power_map, plot_site
from risnet.experiments.style import COLOURS, COLUMN_WIDTH, DASHES, Figure, paper_style
from risnet.system import diagnostics
from risnet.system.base import System
from risnet.system.channels import Channels
from risnet.system.configuration import Configuration
from risnet.system.rates import matched

__all__ = ["beampatterns", "plot_power_map", "plot_site", "scattering"]


def scattering(configuration: Configuration, draw: int = 0) -> Figure:
    """|Φ| as an image, in which the groups and any symmetry can be seen.

    Where Φ depends on frequency, it is that of the middle subcarrier.

    Example:
        >>> import risnet, risnet.plots
        >>> channels = risnet.Scenario().sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr", group_size=4))
        >>> risnet.plots.scattering(solution).axes[0].get_xlabel()
        'Element in'
    """
    magnitudes = _one_draw(configuration, draw).scattering[0].abs().numpy(force=True)
    magnitudes = magnitudes[len(magnitudes) // 2] if magnitudes.ndim == 3 else magnitudes
    with paper_style():
        figure = Figure(figsize=(COLUMN_WIDTH, 2.9))
        axes = figure.subplots()
        image = axes.imshow(magnitudes, vmin=0, cmap="Greys", interpolation="nearest")
        axes.set(xlabel="Element in", ylabel="Element out")
        axes.grid(False)
        axes.spines[:].set_visible(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
        figure.colorbar(image, label=r"$|\Phi|$")
    return figure


def beampatterns(
    channels: System,
    configuration: Configuration,
    draw: int = 0,
    *,
    spacing: float = 0.5,
    rows: int = 1,
) -> Figure:
    """The beams of `risnet.beampatterns`, one panel for each user, or each stream of `Links`.

    With the axis F they are means over it.

    Example:
        >>> import risnet, risnet.plots
        >>> channels = risnet.Scenario().sample(1, seed=0)
        >>> solution = risnet.solve(channels, risnet.Architecture("nr"))
        >>> risnet.plots.beampatterns(channels, solution).axes[2].get_title()
        'User 2'
    """
    chosen = _one_draw(matched(channels, configuration), draw)
    with torch.no_grad():
        found = diagnostics.beampatterns(channels[draw], chosen, spacing=spacing, rows=rows)
    angles, *beams = (part.cpu() for part in found)
    beams = [beam.mean(1) if channels.many else beam for beam in beams]
    title = "User" if isinstance(channels, Channels) else "Stream"
    with paper_style():
        figure, panels = grid(channels.sizes.streams, sharey=True)
        for user, axes in enumerate(panels):
            for index, (name, beam) in enumerate(
                zip(("Impinging", "Reflected"), beams, strict=True)
            ):
                axes.plot(angles, beam[0, user], color=COLOURS[index], ls=DASHES[index], label=name)
            axes.set(title=f"{title} {user}", xlim=(0, 180), xticks=range(0, 181, 30))
        figure.supxlabel("Angle (°)", size="medium")
        figure.supylabel("Power (relative to the peak)", size="medium")
        legend_above(figure)
    return figure


def _one_draw(configuration: Configuration, draw: int) -> Configuration:
    if not isinstance(configuration, Configuration):
        raise InputError(f"expected a Configuration, got {type(configuration).__name__}")
    if check_count("draw", draw, minimum=0) >= len(configuration):
        raise InputError(f"draw={draw}, but there are {len(configuration)} draws, counted from 0")
    return configuration[draw].detach()
