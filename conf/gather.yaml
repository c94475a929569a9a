defaults:
  - hydra: default
  - _self_

sweep: ???  # a folder with runs of train or evaluate anywhere below it, or a list of folders
