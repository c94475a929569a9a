"""Channel arrays of Sionna and DeepMIMO, rearranged for `Channels`. Neither is imported."""

import logging
from numbers import Real
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from risnet.errors import InputError
from risnet.system.arrays import as_tensor

log = logging.getLogger(__name__)

_SIONNA = "[num_rx, num_rx_ant, num_tx, num_tx_ant, time steps, subcarriers]"
_DEEPMIMO = "[users, user antennas, base station antennas, subcarriers]"
_USE_CFR = "pass the frequency response, paths.cfr(frequencies, normalize_delays=False)"


def from_sionna(
    response: Any,
    *,
    surface: Literal["tx", "rx"] | None = "tx",
    subcarrier: int | None = None,
    cancellation_db: float | None = None,
    band: bool = False,
) -> Tensor:
    """Rearrange a frequency response from Sionna RT's `Paths.cfr`, or Sionna PHY's `h_freq`.

    Elements keep Sionna's order, which decides the groups: a `PlanarArray` runs down each column
    in turn, and with two polarisations it lists all V ports before all H ports.

    Args:
        response: Complex, [num_rx, num_rx_ant, num_tx, num_tx_ant, time steps, subcarriers], with
            or without a batch axis in front; or the pair of its real and imaginary parts.
        surface: Which side stands for the surface: "tx" if it is the one transmitter and the users
            receive, "rx" for the reverse. None if users are on both sides.
        subcarrier: The index of one subcarrier; all by default.
        cancellation_db: For `surface=None`, how much of its own echo each user cancels:
            `direct[k, k]` is multiplied by 10^(−cancellation_db / 20). Infinity removes the echo.
            If not given, the echo stays whole, with a warning.
        band: Keep the subcarriers as the axis F, after B, so that one surface serves them all.
            Otherwise each is a draw, and gets a surface of its own.

    Returns:
        `ris`, [B, (F,) users, M, N]; or `direct`, [B, (F,) users, users, N, N], for `surface=None`.
        The draws run over the batch, then the time steps, then the subcarriers.

    Examples:
        >>> response = torch.full((3, 1, 3, 1, 1, 4), 0.5, dtype=torch.complex128)
        >>> from_sionna(response, surface=None, cancellation_db=20)[0, 0, :, 0, 0].real.tolist()
        [0.05, 0.5, 0.5]
    """
    if cancellation_db is not None and surface is not None:
        raise InputError(
            f"cancellation_db applies between users, with surface=None, not surface={surface!r}"
        )
    array = _complex(_joined(response), (6, 7), f"{_SIONNA}, with or without a batch axis")
    _warn_if_normalized(array)
    array = _subcarriers(array if array.ndim == 7 else array[None], subcarrier)
    links = array.permute(0, 5, 6, 1, 3, 2, 4).flatten(0, 1 if band else 2)
    *_, receivers, transmitters, receive_antennas, transmit_antennas = links.shape
    if surface == "tx" and transmitters == 1:
        return links[..., 0, :, :].mT.contiguous()
    if surface == "rx" and receivers == 1:
        return links[..., 0, :, :, :].contiguous()
    if surface is None and (receivers, receive_antennas) == (transmitters, transmit_antennas):
        return _cancel_echoes(links, cancellation_db).contiguous()
    raise InputError(
        f"surface={surface!r} does not fit num_rx={receivers}, num_rx_ant={receive_antennas}, "
        f"num_tx={transmitters}, num_tx_ant={transmit_antennas}: 'tx' needs one transmitter, "
        "'rx' one receiver, and None the same users on both sides"
    )


def from_deepmimo(channel: Any, *, subcarrier: int | None = None, band: bool = False) -> Tensor:
    """Rearrange the OFDM channels of one DeepMIMO base station, which stands for the surface.

    DeepMIMO divides each channel by √(number of OFDM subcarriers). That is kept, so `power` is a
    user's total over the band, and `noise` that of one subcarrier.

    Elements keep DeepMIMO's order, which decides the groups: row by row, along y and then up z.

    Args:
        channel: Complex, [users, user antennas, base station antennas, subcarriers], with or
            without an axis of time steps at the end.
        subcarrier: The index of one subcarrier; all by default.
        band: Keep the subcarriers as the axis F, after B, so that one surface serves them all.
            Otherwise each is a draw, and gets a surface of its own.

    Returns:
        `ris`, [B, (F,) users, M, N]. The draws run over the time steps, then the subcarriers.

    Examples:
        >>> from_deepmimo(torch.ones(3, 1, 8, 4, 2, dtype=torch.complex64), subcarrier=0).shape
        torch.Size([2, 3, 8, 1])
    """
    # Stacked, the base stations would pass for users, and the subcarriers for time steps.
    if isinstance(channel, list | tuple) and any(_rank(item) >= 4 for item in channel):
        raise InputError(
            f"the channel is a list of {len(channel)} arrays, as DeepMIMO gives for several base "
            "stations or sets of users; pass the one of the surface, such as channel[0]"
        )
    array = _complex(channel, (4, 5), f"{_DEEPMIMO}, with or without time steps at the end")
    array = _subcarriers(array.mT if array.ndim == 5 else array[..., None, :], subcarrier)
    return array.permute(3, 4, 0, 2, 1).flatten(0, 0 if band else 1).contiguous()


def _joined(response: Any) -> Any:
    """Sionna's pair of real and imaginary parts as one array. Its other pairs are refused."""
    if hasattr(response, "cfr"):
        raise InputError(f"these are the paths themselves; {_USE_CFR}")
    if not (isinstance(response, list | tuple) and len(response) == 2):
        return response
    first, second = response
    # With Dr.Jit's arrays, the coefficients are themselves a pair of parts.
    has_parts = isinstance(first, list | tuple) and _rank(second) > 0
    first, second = _tensor(first), _tensor(second)
    if not second.is_complex() and (has_parts or first.ndim > second.ndim):
        raise InputError(
            f"the channel is a pair of coefficients and delays, as paths.cir() gives; {_USE_CFR}"
        )
    if first.shape != second.shape:
        raise InputError(
            f"the channel is a pair of arrays, {list(first.shape)} and {list(second.shape)}; "
            "expected one complex array, or real and imaginary parts of the same shape"
        )
    is_batch = first.is_complex() or second.is_complex()
    return torch.stack([first, second]) if is_batch else first + 1j * second


def _warn_if_normalized(array: Tensor) -> None:
    energy = array.detach().abs().square().mean((-5, -3, -2, -1))  # of each link
    if energy.any() and ((energy == 0) | ((energy - 1).abs() < 1e-4)).all():
        log.warning(
            "Every link has a mean energy of 1, as with normalize=True, so the path loss is lost. "
            "Leave normalize off to get rates for powers in watts."
        )


def _cancel_echoes(direct: Tensor, cancellation_db: float | None) -> Tensor:
    if cancellation_db is None:
        if direct.diagonal(dim1=-4, dim2=-3).any():
            log.warning(
                "direct[k, k] is each user's whole echo, which counts as self-interference. "
                "Pass cancellation_db to say how much of it is cancelled; 0 keeps it all."
            )
        return direct
    is_number = isinstance(cancellation_db, Real) and not isinstance(cancellation_db, bool)
    if not (is_number and cancellation_db >= 0):
        raise InputError(f"cancellation_db={cancellation_db!r} must be a number of dB, 0 or more")
    own = torch.eye(direct.shape[-3], dtype=torch.bool, device=direct.device)[..., None, None]
    return torch.where(own, direct * 10 ** (-float(cancellation_db) / 20), direct)


def _rank(value: Any) -> int:
    """The axes of an array of any library; 0 for anything else."""
    return len(getattr(value, "shape", ()))


def _tensor(value: Any) -> Tensor:
    if isinstance(value, list | tuple) and len({tuple(getattr(v, "shape", ())) for v in value}) > 1:
        raise InputError(f"the channel is a list of {len(value)} arrays that differ in shape")
    return as_tensor("the channel", value)


def _complex(value: Any, ranks: tuple[int, ...], axes: str) -> Tensor:
    array = _tensor(value)
    if array.ndim not in ranks or not array.is_complex():
        kind = "complex" if array.is_complex() else "real"
        raise InputError(f"the channel is {kind} {list(array.shape)}, expected complex {axes}")
    return array


def _subcarriers(array: Tensor, subcarrier: int | None) -> Tensor:
    count = array.shape[-1]
    if subcarrier is None:
        return array
    if not isinstance(subcarrier, int | np.integer) or not -count <= subcarrier < count:
        raise InputError(f"subcarrier={subcarrier} must be an index from 0 to {count - 1}")
    return array[..., subcarrier, None]
