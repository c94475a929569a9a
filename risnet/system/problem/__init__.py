"""The scaled and reduced problem that solvers and configurators work on."""
