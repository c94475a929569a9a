"""Linear algebra on unitary and symmetric unitary blocks."""
