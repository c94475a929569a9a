# @package _global_
# A surface that is set once for the fading's statistics, beside one that follows each channel.
defaults:
  - override /scenario: downlink

draws: 8
scenario: {elements: 32, angles: [50, 90, 130], base_angles: [70], power_dbm: 30}
figure:
  name: slow_surface
  x: {setting: scenario.rician_factor, values: [0.1, 0.3, 1, 3, 10, 100]}
  curves:
    Fully connected, fast: {architecture: r, draws: 256}
    Diagonal, fast: {architecture: d, draws: 256}
    Fully connected, slow: {architecture: r, scenario: {fading_samples: 32}}
    Diagonal, slow: {architecture: d, scenario: {fading_samples: 32}}
    Random phases: {architecture: d, solver: random, draws: 256}
