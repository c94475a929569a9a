# @package _global_
# The recipe of the shipped model "nr_v1", from new weights: risnet train experiment=nr
architecture:
  kind: nr
model:
  regroup: 0.25
mix:
  _target_: risnet.learning.Mix
validation_draws: 1024

steps: 4000
batch_size: 32
validate_every: 250
learning_rate: 6e-3
gradient_clip: 0.02  # about twice the usual norm
