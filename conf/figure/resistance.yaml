# @package _global_
# Lossy varactors: a design that knows them, beside an ideal design that is put on them.
draws: 32
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30}
figure:
  name: resistance
  kinds: [band]
  x: {setting: architecture.varactor.resistance, values: [0, 0.5, 1, 2, 3, 4]}
  series: {setting: design, values: {designed for them: aware, ideal design: ideal}}
  panels:
    diagonal: {title: Diagonal, set: {architecture.width: 0}}
    tree: {title: Tree}
    secret:
      title: Tree with gyrators, most secret
      measures: [internal_secrecy]
      set: {objective: internal_secrecy, architecture.gyrators: all}
    reciprocal:
      title: Tree, most secret
      measures: [internal_secrecy]
      set: {objective: internal_secrecy}
