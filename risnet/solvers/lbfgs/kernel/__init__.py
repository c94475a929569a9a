"""The compiled backend: L-BFGS on eight starts at once, with written-out gradients."""
