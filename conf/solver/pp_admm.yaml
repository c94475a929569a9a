# Partially proximal ADMM (Wu and Clerckx), for reciprocal circuits of ideal components. Sum-rate only.
method: pp_admm
iterations: 1000
tolerance: 1e-4  # stop when 50 cycles raise the rate by less than this fraction
penalty: 0.2
proximal: 0.1
