"""Circuits from channels: exactly where an ideal answer fits them, and else by a search."""
