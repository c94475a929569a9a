# @package _global_
# How many gyrators a secure circulator needs, and what they ask of the components.
draws: 16
scenario: {elements: 32, angles: [30, 75, 120], power_dbm: 30}
figure:
  name: gyrators
  kinds: [stem]
  x: {setting: architecture.gyrators, values: [0, 1, 2, 3, 5, 6]}
  series: {setting: architecture.width, values: [1, 2, 5], label: "width {}"}
  panels:
    secret:
      title: Most secret
      measures: [internal_secrecy]
      set: {objective: internal_secrecy}
    equal:
      title: Best weakest link
      measures: [weakest_link, largest_component, weakest_link_as_built]
      set: {objective: min_rate}
