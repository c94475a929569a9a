# @package _global_
# The recipe of the shipped model "d_v1", from new weights: risnet train experiment=d
defaults:
  - nr
  - _self_

architecture:
  kind: d
