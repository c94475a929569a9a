"""Channels that are not known exactly: errors, pilots, fits and robust designs."""
