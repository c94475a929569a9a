# One link, with as many streams as its antennas allow.
defaults:
  - downlink
  - _self_

system: mimo
