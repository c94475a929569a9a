# The paper's scenario. power_dbm, noise_dbm and distance also take a list, one for each user.
_target_: risnet.Scenario
elements: 16
angles: [30, 90, 150]  # degrees, one for each user; null draws them at random
users: null  # needed only with random angles
antennas: 1
power_dbm: 20
noise_dbm: -80
distance: 35  # metres from the surface
rician_factor: 5
reference_loss_db: 30  # path loss at 1 m
ris_exponent: 2.2
direct_exponent: 3.3
direct_links: false
blockage_db: 0  # extra loss on the direct links
self_interference_db: 0  # relative to the noise; null turns it off
structural_scattering: true
eve_angles: null  # degrees, one eavesdropper for each user
eve_distance: 35
weights: null  # one for each link; null weighs them equally
spacing: 0.5  # between the elements, in wavelengths
rows: 1  # of a planar array
coupling: null  # isotropic or dipole
efficiency: 0.95  # with coupling, the share of an element's resistance that radiates
dipole_length: 0.5  # in wavelengths
carrier: 2.4e+9  # hertz
subcarriers: null  # with bandwidth: a band that shares one surface
bandwidth: null  # hertz
delay_spread: 0  # seconds
fading_samples: null  # in place of a band: a slow surface under fast fading
