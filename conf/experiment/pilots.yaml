# @package _global_
# Learn patterns, and a network that configures from their looks; see docs/pilots.md.
defaults:
  - override /model: pilots

validation_draws: 2048

steps: 1200
batch_size: 128
validate_every: 200
learning_rate: 3e-3
gradient_clip: 0.1  # about the usual norm; a draw between two answers can give twenty times that
