"""The network from pilots to a configuration: an estimator, and then a beamformer."""
