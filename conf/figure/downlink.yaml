# @package _global_
# The field's standard figure: a downlink's sum-rate over the transmit power.
defaults:
  - override /scenario: site

draws: 100
figure:
  name: downlink
  x: {setting: scenario.power_dbm, values: [0, 10, 20, 30]}
  curves:
    Fully connected: r
    Groups of 4: {architecture: {kind: r, group_size: 4}}
    Diagonal: d
    Random phases: {architecture: d, solver: random}
    No surface: null
