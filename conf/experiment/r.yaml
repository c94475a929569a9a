# @package _global_
# The recipe of the shipped model "r_v1", from new weights: risnet train experiment=r
defaults:
  - nr
  - _self_

architecture:
  kind: r
