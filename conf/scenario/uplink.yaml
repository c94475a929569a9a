# Several users send to one base station.
defaults:
  - downlink
  - _self_

system: uplink
