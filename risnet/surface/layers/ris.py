"""A trainable surface."""

from collections.abc import Sequence
from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn
from torch.nn.utils import parametrize

from risnet.errors import InfeasibleError, InputError, check_count
from risnet.surface.forms.scattering import Scattering
from risnet.surface.layers.layer import Layer, as_coordinate, as_tensor
from risnet.surface.sets.base import SurfaceSet


class RIS(Layer):
    """A surface that owns a scattering matrix Φ, feasible whatever values its parameters take.

    Each block is U₀ f(A + jS), or U₀ f(jS) U₀ᵀ for a reciprocal surface. geotorch keeps the real
    parameter A skew-symmetric and S symmetric. With `rank`, each block is D (I + Q (U − I) Qᴴ) D,
    where D is diagonal, Q has n orthonormal columns, and U is an n×n surface as above. Parameters
    start at zero, and the base point at random, from torch's global generator like any layer's
    weights.

    Args:
        elements: M.
        architecture: The kind of surface and its group size.
        batch_shape: Holds this many independent surfaces, for several draws or starts at once.
        rank: n, which makes parameters, time and memory linear in M. Twice the number of streams
            loses no rate. None reaches every Φ.
        retraction: f, "exponential" or the quicker "cayley".
        dtype: The precision, as a real or a complex dtype. The parameters are always real.
        device: Where the parameters live.

    Example:
        >>> import risnet
        >>> surface = risnet.RIS(8, risnet.Architecture("r", group_size=4))
        >>> surface.scattering = -torch.eye(8)
        >>> surface(torch.ones(5, 8)).shape
        torch.Size([5, 8])
        >>> large = risnet.RIS(4096, risnet.Architecture("nr"), rank=6)
        >>> round(large(torch.ones(4096)).norm().item(), 2)
        64.0
    """

    def __init__(
        self,
        elements: int,
        architecture: SurfaceSet,
        *,
        batch_shape: int | Sequence[int] = (),
        rank: int | None = None,
        retraction: str = "exponential",
        dtype: torch.dtype | None = None,
        device: torch.device | str | None = None,
    ) -> None:
        sizes = batch_shape if isinstance(batch_shape, Sequence) else (batch_shape,)
        batch_shape = tuple(check_count("batch_shape", size, minimum=0) for size in sizes)
        super().__init__(elements, architecture, batch_shape, rank, retraction, dtype, device)
        self.batch_shape = batch_shape
        constraints = self.chart.constraints()
        for name, shape in self.chart.shapes.items():
            parameter = nn.Parameter(self._layout.zeros(*shape))
            if name in constraints:
                _constrain(self, name, constraints[name]).original = parameter
            else:
                self.register_parameter(name, parameter)

    @property
    def compact(self) -> Scattering:
        """Φ as `Configuration` takes it, never built: one for each entry of `batch_shape`."""
        return self.chart(self._coordinates())

    @property
    def blocks(self) -> Tensor:
        """The diagonal blocks of Φ, [*batch_shape, G, n, n]."""
        return self._blocks(self.compact, self.batch_shape)

    @property
    def scattering(self) -> Tensor:
        """Φ, [*batch_shape, M, M].

        Assigning a feasible matrix (one for each surface, or one for all) moves the base point
        there and zeroes the parameters in place, so an optimiser that holds them goes on working.
        Any other matrix raises `InfeasibleError` and changes nothing.
        """
        return self._dense(self.compact, self.batch_shape)

    def __setattr__(self, name: str, value: Any) -> None:
        # Not a property setter: nn.Module would take an assigned Parameter for a new weight.
        if name != "scattering":
            super().__setattr__(name, value)
            return
        with torch.no_grad(), torch.device("cpu"):  # Whatever the default device is.
            self.chart.center(self._as_matrix(value), self._coordinates())
        self._zero_coordinates()

    def forward(self, waves: Tensor | ArrayLike) -> Tensor:
        """Φx for each incident wave x, [..., M], without building the dense matrix.

        The leading axes broadcast against `batch_shape`. Real waves are taken as complex, and
        the result has the higher of the waves' and the module's precision.
        """
        return self._scatter(self.compact, self.batch_shape, waves)

    def reset_parameters(self) -> None:
        """Start afresh, from a new random base point."""
        self.chart.reset_parameters()
        self._zero_coordinates()

    def extra_repr(self) -> str:
        batch = f", batch_shape={self.batch_shape}" if self.batch_shape else ""
        return f"{self.elements}, {self.architecture}{batch}, {self._options()}"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        # torch gives each parametrized module a class of its own, which pickle cannot name.
        cls: Any = parametrize.type_before_parametrizations(self)
        return _blank, (cls, list(self._constrained())), cls.__getstate__(self)

    def _constrained(self) -> Any:
        return self._modules.get("parametrizations", {})

    def _coordinates(self) -> dict[str, Tensor]:
        return {
            name: as_coordinate(getattr(self, name)).reshape(-1, *shape)
            for name, shape in self.chart.shapes.items()
        }

    @torch.no_grad()
    def _zero_coordinates(self) -> None:
        constrained = self._constrained()
        for name in self.chart.shapes:
            (constrained[name].original if name in constrained else getattr(self, name)).zero_()

    def _as_matrix(self, value: Any) -> Tensor:
        value = as_tensor("scattering", value, "cpu")
        square = (self.elements, self.elements)
        full = (*self.batch_shape, *square)
        leading = zip(reversed(value.shape[:-2]), reversed(self.batch_shape), strict=False)
        broadcasts = value.ndim <= len(full) and all(given in (1, n) for given, n in leading)
        if value.shape[-2:] != square or not broadcasts:
            raise InputError(f"scattering has shape {list(value.shape)}, expected {list(full)}")
        if not value.isfinite().all():
            raise InfeasibleError("scattering contains NaN or infinity; every entry must be finite")
        return value.cpu().to(torch.complex128)


def _constrain(module: Any, name: str, constraint: nn.Module) -> Any:
    """Parametrize a stand-in: geotorch checks the values it meets, and a meta tensor has none."""
    module.register_parameter(name, nn.Parameter(torch.zeros(1, 1, device="cpu")))
    parametrize.register_parametrization(module, name, constraint)
    # Deep copies share the class, and torch's property would give them one entry in the cache of
    # `parametrize.cached()`. That cache would also hide an assignment or a `functional_call`.
    setter = getattr(type(module), name).fset
    setattr(type(module), name, property(lambda self: self.parametrizations[name](), setter))
    return module.parametrizations[name]


def _blank(cls: type[RIS], constrained: list[str]) -> RIS:
    """A surface that awaits its attributes. Pickles name this function."""
    surface = cls.__new__(cls)
    nn.Module.__init__(surface)
    for name in constrained:
        _constrain(surface, name, nn.Identity())
    return surface
