# @package _global_
# One Φ for a whole band: how far the circulator's lead holds.
draws: 8
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30, subcarriers: 32, delay_spread: 1.0e-8}
figure:
  name: bandwidth
  x: {setting: scenario.bandwidth, values: [1.0e+6, 1.0e+7, 3.0e+7, 1.0e+8, 3.0e+8, 1.0e+9]}
  panels:
    rician: {title: "Line of sight, κ = 5"}
    rayleigh: {title: No line of sight, set: {scenario: {rician_factor: 0}}}
