# @package _global_
# The recipe of the shipped model "nr_min_rate": risnet train experiment=nr_min_rate
defaults:
  - nr_sum_rate
  - _self_

objective: min_rate
exact_share: 0.9
steps: 2000
