defaults:
  - scenario: default
  - solver: lbfgs
  - file: default
  - hydra: default
  - _self_
  - figure: null

channels: null  # a .mat, .npz, .npy or .pt file, read with the options under file; null samples the scenario
draws: 128  # for each point; some figures choose their own
seed: 0

objective: sum_rate
power_control: true  # false holds every user at full power
checkpoint: null  # for the learned curves: a file or a list; null is the shipped model of each kind
nmse_db: null  # configure on channels with this estimation error, and score on the true ones
frames: null  # or on the estimate from so many frames of pilots
pilot_power_dbm: null  # null is as a pilot network was trained, or else the system's own
pilot_noise_dbm: null
coherence: null  # symbols in a block, for the measure net_rate
design: aware  # or ideal: for ideal hardware without coupling; or flat: as if varactors ignored frequency
architecture:
  group_size: null  # of nr and r; null is fully connected
  bits: null  # of d's phases, or of a circuit's varactors; null is continuous
  width: 1  # of a band or stem
  gyrators: 0  # of a circuit: a number, all, or a list of edges
  varactor:  # a circuit's components are ideal until bits or one of these is given
    resistance: null
    frequency: null
    min_capacitance: null
    max_capacitance: null
    parallel_inductance: null
    series_inductance: null

figure:  # what the chosen figure does not set
  name: null  # of the files
  plot: curves  # or bars, tradeoff, cost, beams, region
  kinds: [nr, r, d]  # or tree, forest, band, stem; none is no surface
  curves: null  # in place of kinds, by label: {No surface: null, Random: {architecture: d, solver: random}}
  measures: [sum_rate]
  x: null  # the swept setting: {setting: scenario.distance, values: [10, 20, 40]}
  series: null  # the same form: one curve for each value
  set: null  # settings that hold whatever else is given
  panels: null  # by name: a title, and their own kinds, measures, x, series or set

code: null  # a Python file to import first, for your own scenario or configurator
output: null  # a folder; null is a new one. The same command with the same folder resumes
overwrite: false  # start again, over what the folder holds
redraw: null  # a figure's CSV to draw again, without solving
