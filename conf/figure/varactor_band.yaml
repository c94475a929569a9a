# @package _global_
# Varactors give each subcarrier another Φ: a design that knows this, beside one that ignores it.
defaults:
  - override /scenario: downlink

draws: 32
scenario: {elements: 16, angles: [60, 120], base_angles: [80], power_dbm: 30, subcarriers: 12, delay_spread: 1.0e-9}
architecture: {width: 0, varactor: {resistance: 1}}
figure:
  name: varactor_band
  x: {setting: scenario.bandwidth, values: [1.0e+8, 2.0e+8, 4.0e+8, 8.0e+8, 1.2e+9]}
  curves: {Tree: tree, Diagonal: band}
  series: {setting: design, values: {designed for the band: aware, frequency ignored: flat}}
