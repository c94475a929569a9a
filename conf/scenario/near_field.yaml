# Two users at the same angle, 0.75 m and 2 m from a panel 0.7 m wide.
_target_: risnet.Site
surface: {position: [0, 0, 0], shape: [8, 128], facing: [1, 0, 0]}
transmitters: {position: [1, -1, 0], shape: [1, 16], facing: [-1, 1, 0]}
receivers:
  - {position: [0.72, 0.21, 0]}
  - {position: [1.92, 0.56, 0]}
via_surface: {loss_db: 61.4, exponent: 2, rician_factor: .inf}  # free space
direct: null
carrier: 28.0e+9
power_dbm: 10
noise_dbm: -90
plane_waves: false
subcarriers: null  # with bandwidth: a band that shares one surface
bandwidth: null  # hertz
delay_spread: 0  # seconds
fading_samples: null  # in place of a band: a slow surface under fast fading
