scenario:
  _target_: risnet.Scenario
  elements: 16
  angles:
  - 30
  - 90
  - 150
  users: null
  antennas: 1
  power_dbm: 20
  noise_dbm: -80
  distance: 35
  rician_factor: 5
  reference_loss_db: 30
  ris_exponent: 2.2
  direct_exponent: 3.3
  direct_links: false
  blockage_db: 0
  self_interference_db: 0
  structural_scattering: true
  eve_angles: null
  eve_distance: 35
  weights: null
  spacing: 0.5
  rows: 1
  coupling: null
  efficiency: 0.95
  dipole_length: 0.5
architecture:
  kind: nr
  group_size: null
solvers:
  lbfgs:
    method: lbfgs
    starts: null
    iterations: null
    tolerance: null
    backend: auto
    reduce: true
  bcd_pdd:
    method: bcd_pdd
    iterations: 100
    tolerance: 0.0001
    shrink: 0.8
    reduce: true
  pp_admm:
    method: pp_admm
    iterations: 1000
    tolerance: 0.0001
    penalty: 0.2
    proximal: 0.1
  pgd:
    method: pgd
    iterations: 20
    tolerance: 0.0001
    reduce: true
  random:
    method: random
file:
  ris: null
  to_surface: null
  from_surface: null
  direct: null
  eve_ris: null
  eve_direct: null
  axes: null
  to_surface_axes: null
  from_surface_axes: null
  direct_axes: null
  eve_ris_axes: null
  eve_direct_axes: null
  power: null
  power_dbm: null
  noise: null
  noise_dbm: null
  weights: null
  streams: null
  structural_scattering: null
  coupling: null
  frequency: null
channels: null
draws: 8
seed: 0
methods:
- pgd
- random
checkpoint: null
refine: 0
training: null
code: null
objective: sum_rate
power_control: true
nmse_db: null
pilots: null
output: null
overwrite: false
risnet_version: 0.2.0
