# @package _global_
# Coupled half-wave dipoles: a design that knows the coupling, beside one that ignores it.
draws: 32
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 40, coupling: dipole}
figure:
  name: spacing
  measures: [sum_rate, internal_secrecy]
  x: {setting: scenario.spacing, values: [0.125, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75]}
  series: {setting: design, values: {aware design: aware, ideal design: ideal}}
