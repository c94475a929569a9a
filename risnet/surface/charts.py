"""The chart of each set of surfaces. It is chosen here so that the sets need no geotorch."""

from risnet.errors import InputError
from risnet.surface.architecture import Architecture
from risnet.surface.chart import Chart, Layout
from risnet.surface.circuit import Circuit
from risnet.surface.circuit_chart import CircuitChart
from risnet.surface.dense_chart import DenseChart
from risnet.surface.grid_chart import GridChart
from risnet.surface.low_rank_chart import LowRankChart
from risnet.surface.sets import SurfaceSet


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
