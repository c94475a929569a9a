"""Draw the picture of configurators.md."""

from pathlib import Path

from matplotlib.patches import FancyBboxPatch

from risnet.experiments.style import COLOURS, Figure, paper_style

BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "0.35"
STAGES = ((range(8), 4), ((1, 4, 6), 3), ((4,), 7))  # The heads that go on, and the layers.
STEPS = ("Powers\nwater-filling", "Surface\nGauss–Newton", "Beams\nMMSE")


def box(axes, x, y, width, text, colour):
    style = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": colour}
    axes.add_patch(FancyBboxPatch((x - width / 2, y - 0.65), width, 1.3, **style))
    axes.text(x, y, text, ha="center", va="center")


def arrow(axes, start, end, colour=GREY):
    axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": colour})


with paper_style():
    figure = Figure(figsize=(7, 2.5))
    heads, layer = figure.subplots(1, 2, width_ratios=(1, 1.2))
    first = 0
    for rows, layers in STAGES:
        for row in rows:
            heads.plot([max(first - 1, 0), first + layers - 1], [row, row], color=BLUE)
            heads.plot(range(first, first + layers), [row] * layers, "o", color=BLUE)
        name = f"{len(rows)} heads" if len(rows) > 1 else "the best head"
        heads.text(first + (layers - 1) / 2, -1.1, name, ha="center")
        first += layers
    heads.text(-1.2, 3.5, "random surfaces", rotation=90, ha="center", va="center")
    heads.text(first - 0.4, 4, "Φ", va="center")
    heads.set(title="The network: each dot is a layer", xlim=(-1.6, 14.6), ylim=(-1.4, 7.6))

    box(layer, 6, 6, 9.5, "Graph network over the streams (learned)", ORANGE)
    for place, text in enumerate(STEPS):
        x = 2 + 4 * place
        box(layer, x, 2.5, 3.1, text, BLUE)
        arrow(layer, (x, 5.25), (x, 3.25), ORANGE)
        arrow(layer, (x + 1.65, 2.5), (x + 2.35, 2.5))
    for x, text in zip((2, 6, 10), ("prices", "damping,\nmomentum", "relaxation"), strict=True):
        layer.text(x + 0.15, 4.3, text, color=ORANGE, va="center")
    arrow(layer, (-0.35, 2.5), (0.35, 2.5))
    layer.text(6, 0.6, "Every layer's answer is feasible.", ha="center", color=GREY)
    layer.set(title="One layer: all share their weights", xlim=(-0.4, 12.4), ylim=(-1.4, 7.6))
    for axes in (heads, layer):
        axes.axis("off")
    figure.savefig(Path(__file__).with_name("network.png"), dpi=160)
