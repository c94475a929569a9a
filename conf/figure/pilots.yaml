# @package _global_
# What pilots gain and what they cost, in Jiang, Cheng and Yu's place.
defaults:
  - override /scenario: jiang

draws: 256
checkpoint: [d_pilots]  # pilot networks, each at its own number of pilots; [] for none
pilot_power_dbm: 15
pilot_noise_dbm: -100
coherence: 300
figure:
  name: pilots
  measures: [sum_rate, net_rate]
  x: {setting: frames, values: [1, 2, 3, 5, 10, 20, 40]}
  curves:
    Known channels: {architecture: d, frames: null}
    Pilot network: {architecture: d, solver: learned}
    Estimate, then solve: d
    Random phases: {architecture: d, solver: random, frames: null}
