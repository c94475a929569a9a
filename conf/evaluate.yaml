defaults:
  - scenario: default
  - architecture: auto
  - solver: null
  - solver@solvers.lbfgs: lbfgs
  - solver@solvers.bcd_pdd: bcd_pdd
  - solver@solvers.pp_admm: pp_admm
  - solver@solvers.pgd: pgd
  - solver@solvers.random: random
  - file: default
  - hydra: default
  - _self_

channels: null  # a .mat, .npz, .npy or .pt file; null samples the scenario, by default the checkpoint's
draws: 256  # how many to sample
seed: 0

# The rows. Adjust one under its name, as in solvers.lbfgs.starts=4; solver=pgd adds one.
methods: [learned, lbfgs, bcd_pdd, random, no_surface]
checkpoint: null  # the learned configurator: a .ckpt or .safetensors file, or a list; null is the shipped one
refine: 0  # above 0, adds a row with this many solver steps after the configurator
training: null  # the folder of a `train snapshots=true`: adds its untrained network and learning curve
code: null  # a Python file to import first, for your own scenario or configurator

objective: sum_rate
power_control: true  # false holds every user at full power
nmse_db: null  # configure on channels with this estimation error, and score on the true ones
pilots: null  # or on least-squares estimates from pilots, each sent this many times

# Few pilots. A pilot network brings its own frames and noise.
frames: null  # a number or a list: adds lbfgs on the estimate from so many frames
pilot_power_dbm: null  # null is as the network was trained, or else the system's own
pilot_noise_dbm: null
coherence: null  # symbols in a block: adds the sum-rate net of the pilots

output: null  # a folder for the table and plots; null is the run's own, under outputs/
overwrite: false
