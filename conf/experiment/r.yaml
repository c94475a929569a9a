# @package _global_
# Train from new weights, with autograd, as "r_v1" was: risnet train experiment=r
defaults:
  - nr
  - _self_

architecture:
  kind: r
