defaults:
  - _self_
  - scenario: default
  - architecture: auto
  - model: unrolled
  - trainer: default
  - file: default
  - hydra: default
  - experiment: null

# What to learn. Null is as the checkpoint has it, and otherwise sum_rate with power control.
objective: null
power_control: null  # false holds every user at full power
nmse_db: null  # configure on estimates with this error, score on the truth; a number or [low,high]
exact_share: 0  # of the batches, which then have no error

# What to learn from: fresh draws of the scenario, unless channels or mix is given.
channels: null  # a .mat, .npz, .npy or .pt file
held_out: 0.2  # the last share of its draws, which is only validated on
mix: null  # a _target_ with sample(draws, seed, dtype), as in the experiments
validation_draws: 512  # of a scenario or a mix; if you give it, also the most of a file

# Where to start: from new weights, unless one of these is given.
checkpoint: null  # weights to fine-tune: nr, r, d, a .ckpt or a .safetensors file
grow: false  # give a basic network, such as nr_v1, the stages and inputs of the full one
resume: null  # the folder or the last.ckpt of a run to continue
code: null  # a Python file to import first, for your own network or channel model

# How to learn.
seed: 0
steps: 300
batch_size: 64  # draws for each step, in each process
validate_every: 50  # steps between validations, and between checkpoints
snapshots: false  # keep the weights of every validation, for `evaluate training=`
learning_rate: 2e-3  # Adam's, at its peak
warmup_steps: 20  # of linear rise to the peak
decay_to: 0.02  # share of the peak on which the cosine decay ends; 1 keeps it constant
gradient_clip: 1.0  # largest norm of the gradient; null for no limit
perturbations: 0  # above 0, the gradient comes from so many pairs of trials, not from autograd
perturbation_size: 0.04  # the deviation of the noise on each weight in a trial
