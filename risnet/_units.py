"""The reference impedance, and decibel conversions for numbers, arrays and tensors alike."""

from typing import Any

REFERENCE = 50.0  # Z₀ in ohms. Admittances in the code are in units of 1/Z₀.


def db_to_linear(db: Any) -> Any:
    """A power ratio from decibels."""
    return 10 ** (db / 10)


def dbm_to_watts(dbm: Any) -> Any:
    """A power in watts from dBm."""
    return db_to_linear(dbm - 30)
