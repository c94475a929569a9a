"""The network indexes precoders and the columns of gains by sender, as `Channels` does."""

from torch import Tensor

from risnet.system.problem import Point


def wanted(matrix: Tensor) -> Tensor:
    """Entry [k, k−1] of [..., K, K] for each link k: [..., K]."""
    return matrix.roll(1, -1).diagonal(dim1=-2, dim2=-1)


def by_stream(point: Point) -> Point:
    """The point in the order of a `Problem`."""
    return point._replace(precoders=point.precoders.roll(1, 1))
