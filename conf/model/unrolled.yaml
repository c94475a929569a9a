# Gauss-Newton steps steered by a graph network. One model serves any system and group size.
_target_: risnet.learning.Unrolled
layers: 6  # the depth: stages of 4, 3 and 7 steps for up to three streams
heads: 8  # the breadth: 8, 3 and 1 candidates in those stages
width: 16
regroup: 0  # share of training steps on which a fully connected surface is cut into groups
