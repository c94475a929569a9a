"""Any set of links through one surface."""

from __future__ import annotations

from typing import Any, Self

from torch import Tensor

from risnet.errors import InputError, check_flag
from risnet.system.arrays import as_tensor, complex_dtype
from risnet.system.base import DefaultLevel, System, in_watts
from risnet.system.overhearing import Mask, Overhearing, checked_mask, overhearing
from risnet.system.streams import checked_streams, default_streams

_POWER, _NOISE = DefaultLevel(1.0), DefaultLevel(1e-11)


class Links(System):
    """B draws of the channels of T transmitters and R receivers that share M elements.

    From transmitter t to receiver r, `H[r, t] = direct[r, t] + from_surface[r] Φ to_surface[t]`.
    Each of S streams has its own precoder and combiner, and all the other streams interfere with
    it. Arrays may be tensors or NumPy arrays; all follow the precision and device of `to_surface`.

    A downlink `y = (D + H Φ G) x` to K single-antenna users may be given as it is written:
    `Links(G, H, D)`, with G [M, Nt], H [K, M] and D [K, Nt], each with or without an axis B.

    Args:
        to_surface: [B, T, M, Nt], from each transmitter's antennas to the elements.
        from_surface: [B, R, Nr, M], from the elements to each receiver's antennas.
        direct: [B, R, T, Nr, Nt]. Zero if left out.
        power: Each transmitter's budget in watts, which its streams share: a number, [T] or [B, T].
        noise: The noise power at each receiver's antennas, in watts: a number, [R] or [B, R].
        streams: S pairs (transmitter, receiver). By default a downlink (0, k) for T = 1, an uplink
            (k, 0) for R = 1, min(Nt, Nr) streams on one MIMO link, and pairs (k, k) for T = R.
        weights: Each stream's weight in the objective, [S] or [B, S]; 1/S if left out.
        structural_scattering: Whether Φ − I takes the place of Φ.
        coupling: The impedance matrix Z of the surface's array, [M, M] in ohms; None for 50 I. It
            turns Φ − I into −2 (I − Φ) [(I + Φ) + Z (I − Φ) / 50]⁻¹, and so needs structural
            scattering.
        frequencies: [F], the subcarriers of a band, in hertz. The three channels then have the
            axis F after B, Φ is shared along it, and a budget holds on average over it.
        fading: The same for F samples of the fast fading, with the budget held in each.
        overhears: [R, S], whether receiver r must not decode stream s. By default it must not
            decode those meant for others. A receiver with no stream is an eavesdropper.
        power_dbm: `power`, in dBm.
        noise_dbm: `noise`, in dBm.

    Example:
        >>> import torch, risnet
        >>> downlink = risnet.Links(torch.ones(5, 1, 64, 4), torch.ones(5, 2, 1, 64))
        >>> downlink.streams
        ((0, 0), (0, 1))
        >>> risnet.Links(torch.ones(64, 4), torch.ones(2, 64), power_dbm=30).power
        tensor([[1.]])
    """

    _TENSORS = ("to_surface", "from_surface", "direct", "power", "noise", "weights")
    _SETTINGS = ("streams", "structural_scattering", "overhears")

    overhears: Mask | None = None
    _view: Tensor | None = None  # `from_surface`, where it was made as a view of `to_surface`.

    def __init__(
        self,
        to_surface: Any,
        from_surface: Any,
        direct: Any = None,
        power: Any = _POWER,
        noise: Any = _NOISE,
        streams: Any = None,
        weights: Any = None,
        structural_scattering: bool = False,
        coupling: Any = None,
        *,
        frequencies: Any = None,
        fading: bool = False,
        overhears: Any = None,
        power_dbm: Any = None,
        noise_dbm: Any = None,
    ) -> None:
        axes = self._set_many(frequencies, fading)
        sending = as_tensor("to_surface", to_surface)
        hearing = as_tensor("from_surface", from_surface)
        if not self.many and {sending.ndim, hearing.ndim} <= {2, 3}:
            sending, hearing, direct = _from_downlink(sending, hearing, direct)
        if sending.ndim != 4 + self.many or 0 in sending.shape[1:]:
            raise InputError(
                f"to_surface has shape {list(sending.shape)}, expected [{axes}, T, M, Nt], for T "
                "transmitters, M elements and Nt antennas"
            )
        *leading, t, m, nt = sending.shape
        if [*hearing.shape[:-3], *hearing.shape[-1:]] != [*leading, m] or 0 in hearing.shape[1:]:
            raise InputError(
                f"from_surface has shape {list(hearing.shape)}, expected [{axes}, R, Nr, M] = "
                f"[{', '.join(map(str, leading))}, R, Nr, {m}], for R receivers with Nr antennas"
            )
        r, nr = hearing.shape[-3:-1]
        self.structural_scattering = check_flag("structural_scattering", structural_scattering)
        self.to_surface: Tensor = sending.to(complex_dtype(sending))
        self._check_band()
        self.from_surface: Tensor = hearing.to(self.to_surface)
        shape = (*leading, r, t, nr, nt)
        self.direct = self._channel("direct", direct, f"[{axes}, R, T, Nr, Nt]", shape)
        self.streams = (
            default_streams(t, r, min(nt, nr))
            if streams is None
            else checked_streams(streams, t, r)
        )
        if overhears is not None:
            self.overhears = checked_mask(overhears, self.streams, r)
        power, noise = in_watts("power", power, power_dbm), in_watts("noise", noise, noise_dbm)
        self._set_levels(power, noise, weights, "TRS", (t, r, len(self.streams)))
        self._set_coupling(coupling)

    def links(self, eavesdroppers: bool = False) -> Self:
        """These links themselves, so that code can take `Channels` and `Links` alike."""
        return self

    def replace(self, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed."""
        if "streams" in changes and (self.weights == 1 / len(self.streams)).all():
            changes.setdefault("weights", None)  # The default, for the new number of streams.
        if self.overhears is None or "overhears" in changes:
            return super().replace(**changes)
        # Who overhears what is said of these receivers and streams, and of no others.
        result = super().replace(**changes, overhears=None)
        if (result.streams, result.sizes.receivers) == (self.streams, self.sizes.receivers):
            result.overhears = self.overhears
        return result

    def __repr__(self) -> str:
        sizes = self.sizes
        return (
            f"Links(draws={len(self)}, {self._describe_many()}"
            f"transmitters={sizes.transmitters}×{sizes.transmit_antennas}, "
            f"receivers={sizes.receivers}×{sizes.receive_antennas}, streams={sizes.streams}, "
            f"elements={self.elements}, dtype={self.dtype})"
        )


def unchecked_links(mirrored: bool = False, **fields: Any) -> Links:
    """Links from valid attributes. `mirrored` says that `from_surface` is `to_surface.mT`."""
    links = Links.__new__(Links)
    vars(links).update(fields, _view=fields["from_surface"] if mirrored else None)
    return links


def is_mirrored(links: Links) -> bool:
    """Whether both sides have the same vectors, which halves the reduced problem."""
    sending, hearing = links.to_surface, links.from_surface
    if hearing is links._view and hearing.requires_grad == sending.requires_grad:
        return True
    return not (sending.requires_grad or hearing.requires_grad) and hearing.equal(sending.mT)


def receiving_side(links: Links) -> Tensor:
    """`from_surface` laid out like `to_surface`, [B, (F,) R, M, Nr]."""
    return links.to_surface if is_mirrored(links) else links.from_surface.mT


def listeners_of(links: Links) -> Overhearing:
    """Who must not decode what."""
    return overhearing(links.streams, links.sizes.receivers, links.overhears)


def _from_downlink(sending: Tensor, hearing: Tensor, direct: Any) -> tuple[Tensor, Tensor, Any]:
    """G [(B,) M, Nt], H [(B,) K, M] and D [(B,) K, Nt], with all the axes of `Links`."""
    given = {"to_surface": sending, "from_surface": hearing}
    given |= {} if direct is None else {"direct": as_tensor("direct", direct)}
    (elements, antennas), users = sending.shape[-2:], hearing.shape[-2]
    draws = next((len(matrix) for matrix in given.values() if matrix.ndim == 3), 1)
    expected = {"[M, Nt]": (elements, antennas), "[K, M]": (users, elements)}
    expected["[K, Nt]"] = (users, antennas)
    for (name, matrix), (axes, shape) in zip(given.items(), expected.items(), strict=False):
        if matrix.shape not in (shape, (draws, *shape)):
            raise InputError(
                f"{name} has shape {list(matrix.shape)}, expected a downlink's {axes} = "
                f"{list(shape)}, alone or for each of {draws} draws; or give to_surface "
                "[B, T, M, Nt] and from_surface [B, R, Nr, M]"
            )
    sending, hearing, *rest = (matrix.expand(draws, -1, -1) for matrix in given.values())
    return sending[:, None], hearing[:, :, None], rest[0][:, :, None, None] if rest else None
