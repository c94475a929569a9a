# Diagonal: one phase for each element.
kind: d
group_size: null
bits: null  # phases are multiples of 2π / 2^bits; null is continuous
