# @package _global_
# Sum-rate against the number of tunable components, for every family of surfaces.
draws: 32
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30}
figure:
  name: components
  plot: cost
  measures: [components, sum_rate]
  panels:  # They have one title, and so share one pair of axes.
    groups:
      title: ""
      kinds: [nr, r, d]
      x: {setting: architecture.group_size, values: [1, 2, 4, 8, 16, 32]}
    forests:
      title: ""
      kinds: [forest]
      x: {setting: architecture.group_size, values: [2, 4, 8, 32]}
    reciprocal:
      title: ""
      kinds: [band, stem]
      x: {setting: architecture.width, values: [1, 2, 3, 5]}
    one:
      title: ""
      kinds: [stem]
      x: {setting: architecture.width, values: [1, 2, 3, 5]}
      series: {setting: architecture.gyrators, values: {one gyrator: 1}}
    all:
      title: ""
      kinds: [band, stem]
      x: {setting: architecture.width, values: [1, 2, 3]}
      series: {setting: architecture.gyrators, values: {all gyrators: all}}
