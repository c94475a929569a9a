defaults:
  - hydra: default
  - _self_
  - override hydra/job_logging: none

checkpoint: ???  # a .ckpt file, or a run's folder for its best.ckpt
code: null  # the Python file that defines its network, if that is your own
output: null  # a .safetensors file; null puts it beside the checkpoint
overwrite: false

hydra:  # An export needs no folder of its own.
  run:
    dir: .
  output_subdir: null
