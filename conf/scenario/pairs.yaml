# An interference channel: each base station sends to its own user.
defaults:
  - downlink
  - _self_

system: pairs
