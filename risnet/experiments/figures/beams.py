"""Beampatterns: a row of panels for each kind, and a column for each user."""

from matplotlib.lines import Line2D

from risnet.experiments.figures.curves import estimates
from risnet.experiments.figures.layout import axis_label, legend_above, series_label
from risnet.experiments.figures.table import Row, grouped
from risnet.experiments.measures import get_measure
from risnet.experiments.style import COLUMN_WIDTH, Figure, curve_styles


def draw_beams(rows: list[Row]) -> Figure:
    """Impinging beams point down and reflected beams up, so that neither hides the other."""
    surfaces = grouped(rows, "panel", "kind", "series")
    styles = curve_styles(kind for (kind,) in grouped(rows, "kind"))
    users = sum(part.startswith("reflected") for (part,) in grouped(rows, "part"))
    figure = Figure(figsize=(COLUMN_WIDTH, 0.8 + 1.0 * len(surfaces)))
    table = figure.subplots(len(surfaces), users, sharex=True, sharey=True, squeeze=False)
    for ((title, kind, series), surface), panels in zip(surfaces.items(), table, strict=True):
        style = styles[kind]
        words = (style["label"], series_label(surface[0].series_of, series), title)
        mark = "†" * any(row.cut_short for row in surface)
        for (part,), beam in grouped(surface, "part").items():
            name, _, user = part.partition(" ")
            angles = [float(row.x) for row in beam]
            if name == "position":
                for axes in panels:
                    axes.axvline(angles[0], color="0.5", linestyle=":", linewidth=0.6, zorder=0)
                continue
            mean, interval = estimates(beam)
            mean = -mean if name == "impinging" else mean
            axes, colour = panels[int(user)], style["color"]
            axes.plot(angles, mean, color=colour, linewidth=0.8)
            axes.fill_between(
                angles, mean - interval, mean + interval, color=colour, alpha=0.3, lw=0
            )
            axes.grid(False)
        panels[-1].yaxis.set_label_position("right")
        panels[-1].set_ylabel("\n".join(filter(None, (*words, mark))))
    plain = not any(row.part.startswith("position") for row in rows)
    for user, axes in enumerate(table[0]):
        axes.set_title(f"Stream {user}" if plain else f"User {user} to {(user + 1) % users}")
    table[0, 0].set(xlim=(0, 180), xticks=[0, 60, 120, 180], ylim=(-1.05, 1.05))
    table[0, 0].set_yticks([-1, -0.5, 0, 0.5, 1], ["1", "0.5", "0", "0.5", "1"])
    figure.supxlabel(axis_label("angle"), size="medium")
    figure.supylabel(get_measure("beampatterns").label, size="medium")
    key = {
        "Reflected": Line2D([], [], color="black", linestyle="", marker=r"$\uparrow$", ms=6, mew=0),
        "Impinging": Line2D(
            [], [], color="black", linestyle="", marker=r"$\downarrow$", ms=6, mew=0
        ),
        "Users": Line2D([], [], color="0.5", linestyle=":", linewidth=0.6),
    }
    legend_above(figure, key)
    return figure
