"""Turn what users pass into checked tensors."""

import cmath
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from risnet.errors import InputError, check_count


def as_tensor(name: str, value: Any) -> Tensor:
    """`value` as a finite tensor. Python numbers keep double precision."""
    if not isinstance(value, Tensor):
        try:
            array = np.asarray(value)
            native = np.require(array, array.dtype.newbyteorder("="), ["C", "W"])
            value = torch.from_numpy(native)
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{name} must be a numeric array or tensor, got {type(value).__name__}"
            ) from error
    # A sum is finite when all its terms are, and costs one pass with no temporary.
    total = (value.detach() if value.requires_grad else value).sum().item()
    if not cmath.isfinite(total) and (bad := ~value.isfinite()).any():
        cause = "NaN" if value.isnan().any() else "infinity"
        where = f", first at index {bad.nonzero()[0].tolist()}" if value.ndim else ""
        raise InputError(f"{name} contains {cause}{where}; every entry must be finite")
    return value


def complex_dtype(like: Tensor | torch.dtype) -> torch.dtype:
    """complex64 for single and half precision, complex128 for the rest."""
    narrow = (torch.complex64, torch.float32, torch.float16, torch.bfloat16)
    dtype = like.dtype if isinstance(like, Tensor) else like
    return torch.complex64 if dtype in narrow else torch.complex128


def double_device(device: torch.device) -> torch.device:
    """Where double precision is had: on `device`, or on the CPU in place of Apple's MPS."""
    return torch.device("cpu") if device.type == "mps" else device


def in_double(tensor: Tensor) -> Tensor:
    """`tensor` as complex128 or float64, on its `double_device`."""
    if tensor.dtype in (torch.complex128, torch.float64):
        return tensor
    return in_precision(tensor.to(double_device(tensor.device)), torch.complex128)


def in_precision(tensor: Tensor, dtype: torch.dtype) -> Tensor:
    """`tensor` in the precision of a complex `dtype`. Real and whole numbers stay so."""
    if tensor.is_floating_point():
        return tensor.to(dtype.to_real())
    return tensor.to(dtype) if tensor.is_complex() else tensor


def check_shape(name: str, tensor: Tensor, axes: str, expected: Sequence[int]) -> None:
    """Refuse a tensor whose shape is not `expected`; `axes` names them, as in "[B, K, N]"."""
    if list(tensor.shape) != list(expected):
        raise InputError(
            f"{name} has shape {list(tensor.shape)}, expected {axes} = {list(expected)}"
        )


def draw_index(index: Any) -> Any:
    """An index along the draws that keeps their axis, even when it is a single number."""
    return index if isinstance(index, slice) or np.ndim(index) else [int(index)]


def seeded_generator(seed: int | None) -> torch.Generator:
    """A private generator, so that torch's global one is left alone. None seeds it afresh."""
    generator = torch.Generator()
    if seed is None:
        generator.seed()
    else:
        generator.manual_seed(check_count("seed", seed, minimum=0) % 2**64)
    return generator


def squared_magnitude(values: Tensor) -> Tensor:
    """|z|², quicker than `abs` and smooth at zero."""
    return values.real.square() + values.imag.square()


def inverse_root(values: Tensor) -> Tensor:
    """1/√x where x > 0 and 0 elsewhere, with finite gradients."""
    positive = values > 0
    return torch.where(positive, values, 1).rsqrt() * positive
