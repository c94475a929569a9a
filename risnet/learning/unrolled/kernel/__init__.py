"""The network's forward pass, compiled: eight candidates side by side in a vector register.

The torch code one folder up defines the network, and a test holds the two together. Each file here
is the twin of its namesake there. Arguments are the named tuples of `memory`.
"""
