# From a few pilots to a configuration, for one place. experiment=pilots adds its recipe.
_target_: risnet.learning.PilotNetwork
frames: 5  # patterns; each costs a pilot for every antenna of the side with fewer
pilot_power_dbm: null  # of each terminal that sends pilots; null is the channels' own power
pilot_noise_dbm: null  # where the pilots are heard; null is the channels' own noise
learn_patterns: true  # false keeps random ones
width: 64  # features of each link
codewords: 256  # learned channels, of which a user's is taken to be near one
fit_steps: null  # that fit the guess to the looks; null is 3 with single antennas, and else 0
layers: null  # steps of the surface; null is 3 with single antennas, and else 1
