# @package _global_
# What `make demo` trains: a network too small to do well untrained, at an SNR where interference
# is all that matters. The Makefile gives the scenario, which `evaluate` needs too.
model:
  layers: 2
  heads: 2
validation_draws: 256

steps: 240
batch_size: 32
validate_every: 20
snapshots: true
learning_rate: 1e-2
warmup_steps: 5
gradient_clip: 0.02
