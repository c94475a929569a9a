"""Compact forms of Φ, which are applied to waves without being built."""
