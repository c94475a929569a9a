"""The unitary base point that two real buffers stand for, whatever was done to them.

Averaging states, or storing one in a lower precision, leaves the buffers off the constraint, and
an average writes to them unseen. So every pass compares them with what it last saw, which is
quadratic in the block size; only a change costs the cubic check. That branch on the data is an
operator of its own, so that `torch.compile` and `vmap` need not trace it.
"""

from typing import Any
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from risnet.errors import InfeasibleError
from risnet.surface.linalg.maps import block_error, polish, project

# By the real buffer's storage: the value last seen, and its repair if it needed one.
_seen: WeakKeyDictionary[Any, tuple[Tensor, Tensor | None]] = WeakKeyDictionary()


def nearest_unitary(real: Tensor, imag: Tensor, dtype: torch.dtype) -> Tensor:
    """The unitary blocks nearest `real` + j `imag`, [..., G, n, n], of real precision `dtype`."""
    if real.requires_grad or imag.requires_grad:
        real, imag = real.detach(), imag.detach()
    return torch.ops.risnet.nearest_unitary.default(real, imag, dtype)


def _joined(real: Tensor, imag: Tensor, dtype: torch.dtype) -> Tensor:
    if real.dtype != dtype or imag.dtype != dtype:
        real, imag = real.real.to(dtype), imag.real.to(dtype)
    return torch.complex(real, imag).contiguous()


def _checked(real: Tensor, imag: Tensor, dtype: torch.dtype) -> Tensor:
    base, storage = _joined(real, imag, dtype), real.untyped_storage()
    last, repaired = _seen.get(storage, (None, None))
    if last is None or last.dtype != base.dtype or not torch.equal(last, base):
        repaired = _repair(base)
        _seen[storage] = base.clone(), repaired
    return base if repaired is None else repaired.clone()


def _repair(base: Tensor) -> Tensor | None:
    if not base.isfinite().all():
        raise InfeasibleError(
            "the layer's base point contains NaN or infinity; "
            "load a finite state, or call reset_parameters()"
        )
    exact = base.cpu().to(torch.complex128)
    error = block_error(exact, False)
    if (error <= max(2 * torch.finfo(base.dtype).eps, 1e-14)).all():
        return None
    exact = polish(exact, False) if (error <= 1e-6).all() else project(exact, False)
    return exact.to(base).contiguous()


def _batched(info: Any, axes: Any, real: Tensor, imag: Tensor, dtype: Any) -> tuple[Tensor, int]:
    real, imag = (
        part.expand(info.batch_size, *part.shape) if axis is None else part.movedim(axis, 0)
        for part, axis in zip((real, imag), axes, strict=False)
    )
    return nearest_unitary(real, imag, dtype), 0


_library = torch.library.Library("risnet", "FRAGMENT")
_library.define("nearest_unitary(Tensor real, Tensor imag, ScalarType dtype) -> Tensor")
_library.impl("nearest_unitary", _checked, "CompositeExplicitAutograd")
torch.library.register_fake("risnet::nearest_unitary", _joined, lib=_library)
torch.library.register_vmap("risnet::nearest_unitary", _batched, lib=_library)
