# A circuit in which each port is joined to the next: 2M - 1 components.
kind: tree
group_size: null
gyrators: 0  # how many edges of each group carry one; or all, or a list of edges
bits: null  # of varactors; null is continuous
varactor:  # the components are ideal until bits or one of these is given
  resistance: null  # ohms; 1 for a varactor that leaves it out
  frequency: null  # hertz; 2.4e9
  min_capacitance: null  # farads; 0.35e-12
  max_capacitance: null  # farads; 3.2e-12
  parallel_inductance: null  # henries; 2.5e-9
  series_inductance: null  # henries; 0.7e-9
