# A Configurator of your own, from the file that code= names. Add its options as +model.width=64.
_target_: ???  # such as own_network.LowRank, for code=examples/own_network.py
