# @package _global_
# The recipe of the shipped model "r": risnet train experiment=r_sum_rate
defaults:
  - nr_sum_rate
  - _self_

checkpoint: r_v1
