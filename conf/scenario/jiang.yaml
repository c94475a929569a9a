# The downlink of Jiang, Cheng and Yu (arXiv:2009.14404). Their surface is diagonal: architecture=d.
defaults:
  - site
  - _self_

surface: {position: [0, 0, 0], shape: [10, 10], facing: [1, 0, 0]}
transmitters: {position: [100, -100, 0], shape: [1, 8], facing: [0, 1, 0]}
receivers: {position: [20, 0, -20], scatter: [30, 70, 0], count: 3}
via_surface: {loss_db: 30, exponent: 2.2, rician_factor: 10}
direct: {loss_db: 32.6, exponent: 3.67, rician_factor: 0}
power_dbm: 20
noise_dbm: -85
plane_waves: true
