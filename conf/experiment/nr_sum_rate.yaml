# @package _global_
# The recipe of the shipped model "nr": risnet train experiment=nr_sum_rate
checkpoint: nr_v1
grow: true
mix:
  _target_: risnet.learning.WideMix
nmse_db: [-25, 0]
exact_share: 0.8
validation_draws: 1536

steps: 3000
batch_size: 16
validate_every: 500
perturbations: 4
learning_rate: 5e-3
gradient_clip: null
