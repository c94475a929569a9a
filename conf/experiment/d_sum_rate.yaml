# @package _global_
# The recipe of the shipped model "d": risnet train experiment=d_sum_rate
defaults:
  - nr_sum_rate
  - _self_

checkpoint: d_v1
