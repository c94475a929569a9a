# @package _global_
# Sum-rate against the number of tunable components, for every family of surfaces.
draws: 16
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30}
figure:
  name: components
  plot: cost
  measures: [components, sum_rate]
  panels:  # Those with the same title share their axes.
    r:
      title: Reciprocal
      kinds: [r, d]
      x: {setting: architecture.group_size, values: [1, 2, 4, 8, 16, 32]}
    forests:
      title: Reciprocal
      kinds: [forest]
      x: {setting: architecture.group_size, values: [2, 4, 8, 32]}
    plain:
      title: Reciprocal
      kinds: [band, stem]
      x: {setting: architecture.width, values: [1, 2, 3, 5]}
    nr:
      title: With gyrators
      kinds: [nr]
      x: {setting: architecture.group_size, values: [1, 2, 4, 8, 16, 32]}
    one:
      title: With gyrators
      kinds: [stem]
      x: {setting: architecture.width, values: [1, 2, 3, 5]}
      series: {setting: architecture.gyrators, values: {one gyrator: 1}}
    all:
      title: With gyrators
      kinds: [band, stem]
      x: {setting: architecture.width, values: [1, 2, 3]}
      series: {setting: architecture.gyrators, values: {all gyrators: all}}
