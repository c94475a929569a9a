# Arrays at positions in metres, with z up; see docs/places.md. Each role also takes a list of arrays.
_target_: risnet.Site
surface:
  position: [0, 0, 5]
  shape: [8, 8]  # rows, columns
  facing: [1, 0, 0]
  spacing: 0.5  # wavelengths
  two_sided: false
transmitters: {position: [30, -40, 10], shape: [1, 4], facing: [0, 1, 0], spacing: 0.5, scatter: null, count: 1}
# Each draw places each receiver anywhere in a box with the sides `scatter`.
receivers: {position: [10, 5, 1.5], shape: [1, 1], facing: [1, 0, 0], spacing: 0.5, scatter: [10, 20, 0], count: 4}
users: null  # in place of transmitters and receivers: a circulator
eavesdroppers: null
via_surface: {loss_db: 30, exponent: 2.2, rician_factor: 10, delay_spread: null}  # loss at 1 m
direct: {loss_db: 40, exponent: 3.5, rician_factor: 0, delay_spread: null}  # or null
power_dbm: 20  # of each transmitter, shared by its streams
noise_dbm: -80
plane_waves: false  # true is the far-field model
streams: null  # pairs [transmitter, receiver]; null is a downlink, an uplink, one MIMO link or pairs
weights: null  # one for each stream; null weighs them equally
structural_scattering: null  # null is true for a circulator and with coupling
self_interference_db: null  # of a circulator's users, relative to the noise
coupling: null  # isotropic or dipole
efficiency: 0.95  # with coupling, the share of an element's resistance that radiates
dipole_length: 0.5  # in wavelengths
carrier: 2.4e+9  # hertz
subcarriers: null  # with bandwidth: a band that shares one surface
bandwidth: null  # hertz
delay_spread: 0  # seconds
fading_samples: null  # in place of a band: a slow surface under fast fading
