"""The chart of each set of surfaces. It is chosen here so that the sets need no geotorch."""

from risnet.errors import InputError
from risnet.surface.circuit import Circuit
from risnet.surface.layers.chart import Chart, Layout
from risnet.surface.layers.circuit_chart import CircuitChart
from risnet.surface.layers.dense_chart import DenseChart
from risnet.surface.layers.grid_chart import GridChart
from risnet.surface.layers.low_rank_chart import LowRankChart
from risnet.surface.sets.architecture import Architecture
from risnet.surface.sets.base import SurfaceSet


def chart_of(surfaces: SurfaceSet, layout: Layout) -> Chart:
    """The parametrization that a layer uses for `surfaces`."""
    if isinstance(surfaces, Architecture):
        if surfaces.bits is not None:
            return GridChart(surfaces, layout)
        return (DenseChart if layout.rank is None else LowRankChart)(surfaces, layout)
    if isinstance(surfaces, Circuit):
        return CircuitChart(surfaces, layout)
    raise InputError(
        f"architecture is {surfaces!r}, expected one such as risnet.Architecture('nr')"
    )
