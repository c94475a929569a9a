# One base station sends to several users; see docs/links.md.
# Powers, distances and Rician factors also take a list, one for each terminal.
_target_: risnet.LinkScenario
system: downlink
elements: 32
users: null  # null is the number of angles, or else 4 (3 for pairs, 1 for mimo)
antennas: null  # at each user; null is 1 (4 for mimo)
base_antennas: null  # at each base station; null is as many as its users have together
streams: null  # for each user; null is 1 (for mimo, as many as the antennas allow)
power_dbm: 20  # of each transmitter, shared by its streams
noise_dbm: -80
distance: 10  # of the users, in metres from the surface
base_distance: 50
angles: null  # degrees, one for each user; null draws them at random
base_angles: null
rician_factor: 1  # 0 is Rayleigh
base_rician_factor: null  # null is the users'
reference_loss_db: 30  # path loss at 1 m
ris_exponent: 2.2
direct_exponent: 3.3
direct_links: false
blockage_db: 0  # extra loss on the direct links
structural_scattering: false
weights: null  # one for each stream; null weighs them equally
spacing: 0.5  # between the elements, in wavelengths
rows: 1  # of a planar array
coupling: null  # isotropic or dipole; needs structural_scattering
efficiency: 0.95  # with coupling, the share of an element's resistance that radiates
dipole_length: 0.5  # in wavelengths
carrier: 2.4e+9  # hertz
subcarriers: null  # with bandwidth: a band that shares one surface
bandwidth: null  # hertz
delay_spread: 0  # seconds
fading_samples: null  # in place of a band: a slow surface under fast fading
