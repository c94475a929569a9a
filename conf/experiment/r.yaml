# @package _global_
# The recipe of the shipped model "r": risnet train experiment=r
defaults:
  - nr
  - _self_

checkpoint: r_v1
