"""The learned part: a graph network over the streams, shared by all layers, heads and sizes."""

from typing import Any, NamedTuple

from torch import Tensor, nn
from torch.nn.functional import linear, pad

LIMIT = 4.0  # Of each correction, so that no weights can make a step overflow.


class Corrections(NamedTuple):
    """What the network changes in a step, each [B, S]. All zero is a sound step by itself."""

    weight: Tensor  # log factor on the stream's weight, in this step
    penalty: Tensor  # log factor on the cost of the stream's interference
    price: Tensor  # log factor on the price of its power
    relaxation: Tensor  # shifts the share of the way that its power moves, or its dual weight
    damping: Tensor  # log factor on the damping that the stream adds to the surface
    beam_damping: Tensor  # log factor on the damping of its precoder and combiner
    gradient_damping: Tensor  # averaged: log factor on the damping that the last gradient adds
    momentum: Tensor  # averaged: shifts the share of the last step that is repeated
    priority: Tensor  # changes how the stream's lasting priority moves, under a fair objective
    error_factor: Tensor  # log factor on the interference that it expects from the channels' errors
    beam_relaxation: Tensor  # shifts the share of the way that its precoder moves to the MMSE one
    power: Tensor  # log factor on its power


FEATURES, CONTEXT, CORRECTIONS = 20, 11, len(Corrections._fields)
_BASIC = 14, 6, 9  # A basic network has only the first so many of each.


class Controller(nn.Module):
    """Two rounds over the complete graph of streams. Its output starts at zero."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width
        self.embed = nn.Linear(FEATURES, width, bias=False)
        self.context = nn.Linear(CONTEXT, width)
        self.own = nn.Linear(width, width, bias=False)
        self.others = nn.Linear(width, width)
        self.decide = nn.Linear(width, CORRECTIONS, bias=False)
        self.schedule = nn.Linear(CONTEXT, CORRECTIONS)
        for parameter in (self.decide.weight, *self.schedule.parameters()):
            nn.init.zeros_(parameter)

    @property
    def basic(self) -> bool:
        """Whether it holds the smaller weights of the `_v1` models, which steer simpler steps."""
        return self.embed.in_features < FEATURES

    def forward(self, features: Tensor, context: Tensor) -> Tensor:
        """From features [B, S, FEATURES] and a context [CONTEXT] to [B, S, CORRECTIONS]."""

        def apply(layer: nn.Linear, inputs: Tensor) -> Tensor:  # In the channels' precision.
            bias = None if layer.bias is None else layer.bias.to(inputs)
            return linear(inputs[..., : layer.in_features], layer.weight.to(inputs), bias)

        hidden = (apply(self.embed, features) + apply(self.context, context)).relu()
        message = apply(self.others, hidden.mean(1, keepdim=True))
        hidden = hidden + (apply(self.own, hidden) + message).relu()
        outputs = apply(self.decide, hidden) + apply(self.schedule, context)
        outputs = outputs / (1 + outputs.abs() / LIMIT)
        return pad(outputs, (0, CORRECTIONS - outputs.shape[-1])) if self.basic else outputs

    def grow(self, forget: tuple[str, ...] = ()) -> None:
        """Add what a basic network lacks, with weights of zero, and zero the corrections named."""
        weights = [parameter.detach().clone() for parameter in self.parameters()]
        self._resize(FEATURES, CONTEXT, CORRECTIONS)
        for parameter, old in zip(self.parameters(), weights, strict=True):
            parameter.data[tuple(map(slice, old.shape))] = old
        for output in (self.decide.weight, *self.schedule.parameters()):
            output.data[[Corrections._fields.index(name) for name in forget]] = 0

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        """Take the sizes of a basic network from its state, and give them up for a full one's."""
        shape = getattr(state.get(f"{prefix}embed.weight"), "shape", None)
        for sizes in (_BASIC, (FEATURES, CONTEXT, CORRECTIONS)):
            if shape == (self.width, sizes[0]) and shape != self.embed.weight.shape:
                self._resize(*sizes)
        super()._load_from_state_dict(state, prefix, *rest)

    def _resize(self, features: int, context: int, corrections: int) -> None:
        """The parameters stay the same objects, which an optimiser may already hold."""
        for layer, inputs, outputs in (
            (self.embed, features, self.width),
            (self.context, context, self.width),
            (self.decide, self.width, corrections),
            (self.schedule, context, corrections),
        ):
            layer.in_features, layer.out_features = inputs, outputs
            for parameter in layer.parameters():
                parameter.grad = None
                parameter.data = parameter.new_zeros((outputs, inputs)[: parameter.ndim])
