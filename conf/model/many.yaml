# Weighted MMSE and gradient steps with learned settings, for subcarriers or fading samples.
_target_: risnet.learning.ManyChannels
layers: 32  # the depth
heads: 4  # random starts, of which the best goes on after half of the layers
