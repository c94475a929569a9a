# A STAR surface in a wall, with two users on each side. Give it architecture.group_size=2 or more.
_target_: risnet.Site
surface: {position: [0, 0, 3], shape: [4, 8], facing: [1, 0, 0], two_sided: true}
transmitters: {position: [30, -20, 10], shape: [1, 4], facing: [-1, 0, 0]}
receivers:
  - {position: [6, 4, 1.5], scatter: [6, 8, 0], count: 2}
  - {position: [-6, 4, 1.5], scatter: [6, 8, 0], count: 2}
via_surface: {loss_db: 30, exponent: 2.2, rician_factor: 3}
direct: null
power_dbm: 30
noise_dbm: -80
carrier: 2.4e+9  # hertz
subcarriers: null  # with bandwidth: a band that shares one surface
bandwidth: null  # hertz
delay_spread: 0  # seconds
fading_samples: null  # in place of a band: a slow surface under fast fading
