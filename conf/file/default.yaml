# How to read `channels=<file>`; see docs/files.md. null takes the standard name or the file's value.

# The variable that holds each array (H, data.H), or its real and imaginary parts ([H_re,H_im]).
# false leaves an optional array out. A circulator has ris; any other links have the next two.
ris: null
to_surface: null
from_surface: null
direct: null
eve_ris: null
eve_direct: null

# Axis orders: B draws, M elements, C real and imaginary parts. Beside ris: K users, N antennas, and
# I and T the sending users and antennas. For links: T transmitters, R receivers, and Nt and Nr their
# antennas. With the draws last in one of the first three, they are last in every array.
# An array without B holds for all draws. Letters before a colon index a cell array, as in R:NrM.
axes: null  # of ris: standard BKMN; from MATLAB often KMNB or MKB
to_surface_axes: null  # standard BTMNt; from MATLAB often MNtB
from_surface_axes: null  # standard BRNrM; from MATLAB often RMB
direct_axes: null  # standard BKINT, or BRTNrNt for links
eve_ris_axes: null  # standard BKM
eve_direct_axes: null  # standard BKIT

# A number, one for each user, or a variable's name. Power and noise have no default.
power: null  # watts
power_dbm: null
noise: null  # watts
noise_dbm: null
weights: null

streams: null  # for links: '[[0,0],[0,1]]', each a transmitter and a receiver, or a variable's name
overhears: null  # for links: [R, S], whether a receiver must not decode a stream, or a variable's name
structural_scattering: null  # if the file does not say: true for a circulator, false for links

# The array's impedance matrix [M, M] in ohms: a variable, false to leave it out, or a Touchstone file.
coupling: null
frequency: null  # hertz, at which to read the Touchstone file

# One surface for many channels. Every channel array then has the axis F after B.
frequencies: null  # a band: its subcarriers in hertz, a variable's name, or false to pass over the file's
fading: null  # true if F counts samples of the fast fading
