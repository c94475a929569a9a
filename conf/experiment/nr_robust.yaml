# @package _global_
# The recipe of the shipped model "nr_robust": risnet train experiment=nr_robust
checkpoint: nr_v1
nmse_db: [-10, 0]
mix:
  _target_: risnet.learning.Mix
  elements: [8, 16, 16, 32]
  users: [3]
  antennas: [1]
  snr_db: [-10, 30]
validation_draws: 2048

steps: 1500
batch_size: 64
validate_every: 150
learning_rate: 6e-3
gradient_clip: 0.02
