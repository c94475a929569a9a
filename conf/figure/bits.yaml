# @package _global_
# Discrete phases: a search on the grid, beside a continuous design that is rounded to it.
draws: 64
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 40}
figure:
  name: bits
  kinds: [d]
  x: {setting: architecture.bits, values: [1, 2, 3, 4, 5, 6]}
  series: {setting: design, values: {aware design: aware, ideal design: ideal}}
  panels:
    rate: {title: For the sum-rate}
    secrecy:
      title: For secrecy
      measures: [internal_secrecy]
      set: {objective: internal_secrecy}
