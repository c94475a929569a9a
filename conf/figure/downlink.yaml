# @package _global_
# The field's standard figure: a downlink's sum-rate over the transmit power.
defaults:
  - override /scenario: site

draws: 100
scenario:
  surface: {position: [0, 0, 0], shape: [8, 8]}
  transmitters: {position: [40, -30, 5], shape: [1, 4], facing: [0, 1, 0]}
  receivers: {position: [6, 5, -3], scatter: [6, 10, 0], count: 4}
  via_surface: {loss_db: 30, exponent: 2.2, rician_factor: 2}
  direct: {loss_db: 32.6, exponent: 3.67, rician_factor: 0}
figure:
  name: downlink
  x: {setting: scenario.power_dbm, values: {start: 0, stop: 30, step: 5}}
  curves:
    Fully connected: r
    Groups of 4: {architecture: {kind: r, group_size: 4}}
    Diagonal: d
    Random phases: {architecture: d, solver: random}
    No surface: null
