"""Gradients for the solvers, whatever autograd mode the caller is in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from risnet.system.problem.problem import Problem


@contextmanager
def differentiating(problem: Problem) -> Iterator[None]:
    """Record gradients, even under `no_grad` or `inference_mode`."""
    inferring = torch.is_inference_mode_enabled() or problem.weights.is_inference()
    copies = _CopyInferenceTensors() if inferring else nullcontext()
    with torch.inference_mode(False), torch.enable_grad(), copies:
        yield


class _CopyInferenceTensors(TorchFunctionMode):
    """Autograd refuses tensors made in inference mode, and a user's objective may hold some."""

    def __torch_function__(
        self, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        named = {name: _ordinary(value) for name, value in (kwargs or {}).items()}
        return function(*map(_ordinary, args), **named)


def _ordinary(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_ordinary, value))
    return value.clone() if isinstance(value, Tensor) and value.is_inference() else value
