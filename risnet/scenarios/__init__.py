"""Where channels come from: places, propagation, and the mixes that networks train on."""
