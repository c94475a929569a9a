# @package _global_
# Train from new weights, with autograd, as "d_v1" was: risnet train experiment=d
defaults:
  - nr
  - _self_

architecture:
  kind: d
