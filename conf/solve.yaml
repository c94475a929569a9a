defaults:
  - scenario: default
  - architecture: auto
  - solver: lbfgs
  - file: default
  - hydra: default
  - _self_

channels: null  # a .mat, .npz, .npy or .pt file; null samples the scenario
draws: 256  # how many to sample
seed: 0

objective: sum_rate  # what to maximise
power_control: true  # false holds every user at full power
checkpoint: null  # for solver=learned; null is the shipped model
code: null  # a Python file to import first, with your own scenario, surface, objective or solver
nmse_db: null  # configure on channels with this estimation error, and score on the true ones
pilots: null  # or on least-squares estimates from pilots, each sent this many times

output: null  # a .npz or .mat file; null is result.npz in the run's folder
overwrite: false
compact: false  # store the surface as small factors instead of an M x M matrix
