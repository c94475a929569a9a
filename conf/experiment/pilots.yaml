# @package _global_
# Learn patterns, and a network that configures from their looks; see docs/pilots.md.
defaults:
  - override /model: pilots

validation_draws: 1024

steps: 2000
batch_size: 64
validate_every: 250
learning_rate: 3e-3
