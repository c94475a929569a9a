"""Draws the manual's diagrams: `python docs/drawings/draw.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

HERE = Path(__file__).parent
COLOURS = ("#0072B2", "#D55E00", "#009E73")


def canvas(width, height):
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.axis("off")
    return figure, axes


def arrow(axes, start, end, colour="0.25", style="-|>", bend=0.0, width=1.3):
    shape = {"connectionstyle": f"arc3,rad={bend}", "mutation_scale": 13}
    axes.add_patch(FancyArrowPatch(start, end, arrowstyle=style, color=colour, lw=width, **shape))


def circulator():
    figure, axes = canvas(6.4, 2.7)
    centre = np.array([3.2, 0.5])
    for element in range(16):
        corner = (centre[0] - 1.28 + 0.16 * element, 0.32)
        axes.add_patch(Rectangle(corner, 0.14, 0.14, fc="0.8", ec="0.3", lw=0.6))
    axes.text(
        3.2, 0.13, "Surface of M elements, with the scattering matrix Φ", ha="center", va="center"
    )
    for user, (degrees, reach) in enumerate(((30, 2.7), (90, 1.85), (150, 2.7))):
        along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        across, place = 0.08 * np.array([-along[1], along[0]]), centre + reach * along
        axes.add_patch(Circle(place, 0.29, fc=COLOURS[user], ec="none"))
        axes.text(*place, f"User {user}", color="white", ha="center", va="center", size=9)
        near, far = centre + 0.38 * along, place - 0.33 * along
        arrow(axes, far + across, near + across, COLOURS[user], width=2)
        arrow(axes, near - across, far - across, COLOURS[user - 1], width=2)
    for x, text in ((0.86, "sends to 0,\nhears 1"), (5.54, "sends to 1,\nhears 2")):
        axes.text(x, 2.4, text, ha="center", va="center", size=9, color="0.25")
    axes.text(3.58, 2.4, "sends to 2,\nhears 0", va="center", size=9, color="0.25")
    figure.savefig(HERE / "circulator.png", dpi=150)


def search():
    figure, axes = canvas(7.6, 1.9)
    steps = (
        "Eight starts:\na surface, and\nwho is silent",
        "L-BFGS, with\nthe interference\nrestored in steps",
        "Keep the\neight best\noptima",
        "Do enough\nstarts\nagree?",
        "Converge, and\nmake the best\nexactly feasible",
    )
    for index, text in enumerate(steps):
        left = 0.05 + 1.56 * index
        shade = "#FDEBD9" if index == 3 else "#DCEBF5"
        axes.add_patch(Rectangle((left, 0.95), 1.24, 0.85, fc=shade, ec="0.3", lw=0.8))
        axes.text(left + 0.62, 1.375, text, ha="center", va="center", size=9.5)
        if index:
            arrow(axes, (left - 0.33, 1.375), (left + 0.01, 1.375))
    axes.text(6.12, 1.47, "yes", ha="center", size=8.5)
    axes.plot([5.35, 5.35, 0.67], [0.95, 0.45, 0.45], color="0.25", lw=1.3)
    arrow(axes, (0.67, 0.42), (0.67, 0.96))
    again = "no: another round, in turn near the best optima and from new random surfaces"
    axes.text(3.01, 0.22, again, ha="center", va="center", size=9.5)
    figure.savefig(HERE / "search.png", dpi=150)


if __name__ == "__main__":
    circulator()
    search()
