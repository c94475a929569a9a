"""An output layer that turns features into a feasible scattering matrix."""

from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from risnet.errors import InputError, check_count
from risnet.surface.forms.scattering import Scattering
from risnet.surface.layers.layer import Layer, as_coordinate, as_tensor
from risnet.surface.sets.base import SurfaceSet


class ScatteringHead(Layer):
    """A linear layer onto the parameters of `RIS`, followed by the same map to Φ.

    Without `rank` it has one output for each degree of freedom: n² for a unitary block of size n,
    and n(n+1)/2 for a symmetric one.

    Args:
        in_features: Size of each real input.
        elements: M.
        architecture: The kind of surface and its group size.
        rank: As for `RIS`: it makes the number of outputs linear in M.
        retraction: "exponential" or the quicker "cayley".
        dtype: The precision, as a real or a complex dtype. The parameters are always real.
        device: Where the parameters live.

    Example:
        >>> import risnet
        >>> head = risnet.ScatteringHead(32, 8, risnet.Architecture("nr"))
        >>> head(torch.ones(5, 32)).shape
        torch.Size([5, 8, 8])
        >>> head(torch.ones(5, 32), torch.ones(5, 8)).shape
        torch.Size([5, 8])
    """

    def __init__(
        self,
        in_features: int,
        elements: int,
        architecture: SurfaceSet,
        *,
        rank: int | None = None,
        retraction: str = "exponential",
        dtype: torch.dtype | None = None,
        device: torch.device | str | None = None,
    ) -> None:
        in_features = check_count("in_features", in_features)
        super().__init__(elements, architecture, (), rank, retraction, dtype, device)
        self.in_features = in_features
        self.linear = nn.Linear(
            in_features, self.chart.outputs, dtype=self._layout.dtype, device=device
        )
        self._scale_weights()

    def compact(self, features: Tensor | ArrayLike) -> Scattering:
        """Φ as `Configuration` takes it, never built: one for each of [..., in_features]."""
        outputs = as_coordinate(self.linear(self._checked(features)))
        return self.chart(self.chart.unpack(outputs.reshape(-1, outputs.shape[-1])))

    def blocks(self, features: Tensor | ArrayLike) -> Tensor:
        """The diagonal blocks of Φ, [..., G, n, n], from real features [..., in_features]."""
        given = self._checked(features)
        return self._blocks(self.compact(given), given.shape[:-1])

    def forward(
        self, features: Tensor | ArrayLike, waves: Tensor | ArrayLike | None = None
    ) -> Tensor:
        """Φ, [..., M, M], from real features [..., in_features]; or Φx for each of `waves`.

        Waves are [..., M], and their leading axes broadcast against those of the features.
        Features that come as a NumPy array take the precision of the weights.
        """
        given = self._checked(features)
        if waves is None:
            return self._dense(self.compact(given), given.shape[:-1])
        return self._scatter(self.compact(given), given.shape[:-1], waves)

    def _checked(self, features: Any) -> Tensor:
        if not isinstance(features, Tensor):
            features = as_tensor("features", features, self.linear.weight.device)
            features = features if features.is_complex() else features.to(self.linear.weight)
        if features.shape[-1:] != (self.in_features,):
            raise InputError(
                f"features have shape {list(features.shape)}, expected [..., {self.in_features}]"
            )
        if features.is_complex():
            raise InputError(
                "features are complex, expected real ones; pass real and imaginary parts side by "
                "side, as in torch.view_as_real(features).flatten(-2)"
            )
        return features

    def reset_parameters(self) -> None:
        """Start afresh, from a new random base point and new weights."""
        self.chart.reset_parameters()
        self.linear.reset_parameters()
        self._scale_weights()

    def extra_repr(self) -> str:
        return f"{self.in_features}, {self.elements}, {self.architecture}, {self._options()}"

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_layout" in state:
            super().__setstate__(state)
            return
        # A head that was pickled whole with a state of format 1 has a chart of another class.
        old, linear = state["_modules"]["chart"], state["_modules"]["linear"]
        arguments = state["elements"], state["architecture"], (), None, old.retraction
        Layer.__init__(self, *arguments, old.base_real.dtype, "meta")
        self.to_empty(device=old.base_real.device)
        for record in self.buffers(recurse=False):
            record.zero_()
        self.chart.load_state_dict(old.state_dict())
        self.linear = linear
        replaced = ("_modules", "_buffers", "_non_persistent_buffers_set", "skew")
        vars(self).update({name: state[name] for name in state if name not in replaced})

    @torch.no_grad()
    def _scale_weights(self) -> None:
        """Start with turns of about a radian at any size."""
        for parameter in self.linear.parameters():
            parameter.div_(self.chart.sensitivity)
