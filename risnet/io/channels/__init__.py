"""Channel files: which variable is which array, and which axis is which."""

from risnet.io.channels.files import load_channels, save_channels

__all__ = ["load_channels", "save_channels"]
