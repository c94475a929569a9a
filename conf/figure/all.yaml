# @package _global_
# The paper's twelve experiments, and those that go past it.
figure:
  names:
    - convergence
    - pdd_convergence
    - elements
    - moving_user
    - leakage
    - internal_secrecy
    - external_secrecy
    - beampatterns
    - rate_region
    - group_size
    - antennas
    - users
    - objectives
    - secrecy_objectives
    - estimation_error
    - components
    - gyrators
    - resistance
    - bits
    - spacing
    - downlink
    - two_sided
    - bandwidth
    - varactor_band
    - slow_surface
    - pilots
