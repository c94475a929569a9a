# @package _global_
# Learn one surface for a scenario's subcarriers or fading samples; see docs/configurators.md.
defaults:
  - override /model: many

validation_draws: 128

steps: 100
batch_size: 16
validate_every: 50
learning_rate: 0.15
warmup_steps: 5
gradient_clip: 0.01  # Draws on the edge between two optima give some steps a huge gradient.
