# @package _global_
# The recipe of the shipped model "d": risnet train experiment=d
defaults:
  - nr
  - _self_

checkpoint: d_v1
