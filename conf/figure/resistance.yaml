# @package _global_
# Lossy varactors: a design that knows them, beside an ideal design that is put on them.
draws: 16
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30}
figure:
  name: resistance
  kinds: [tree]
  x: {setting: architecture.varactor.resistance, values: [0, 1, 2, 4]}
  series: {setting: design, values: {aware design: aware, ideal design: ideal}}
  panels:
    diagonal: {title: Diagonal (width 0), kinds: [band], set: {architecture.width: 0}}
    tree: {title: Tree}
    secret:
      title: With gyrators
      measures: [internal_secrecy]
      set: {objective: internal_secrecy, architecture.gyrators: all}
    reciprocal:
      title: Without gyrators
      measures: [internal_secrecy]
      set: {objective: internal_secrecy}
