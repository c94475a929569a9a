"""Channels from other simulators and from ray-traced paths."""
