"""A sign of life while a command works, whatever it is waiting for."""

from risnet._progress import Progress as activity

__all__ = ["activity"]
