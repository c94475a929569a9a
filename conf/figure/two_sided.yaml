# @package _global_
# A surface in a wall, with users on both sides. Each element has a port on each side.
defaults:
  - override /scenario: two_sided

draws: 64
figure:
  name: two_sided
  x: {setting: scenario.power_dbm, values: {start: 10, stop: 40, step: 6}}
  curves:
    Fully connected: r
    Groups of 4 elements: {architecture: {kind: r, group_size: 8}}
    STAR: {architecture: {kind: r, group_size: 2}}
    Reflecting only: d
    Random STAR: {architecture: {kind: r, group_size: 2}, solver: random}
