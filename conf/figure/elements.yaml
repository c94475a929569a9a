# @package _global_
# Sum-rate against the size of the surface, with direct links, weak ones and none.
draws: 256
figure:
  name: elements
  kinds: [nr, r, d, none]
  x: {setting: scenario.elements, values: [8, 16, 24, 32, 48, 64]}
  panels:
    direct:
      title: Direct links, at the stated path loss
      set: {scenario: {direct_links: true}}
    weak:
      title: Direct links, 30 dB weaker
      set: {scenario: {direct_links: true, blockage_db: 30}}
    none:
      title: No direct links
      set: {scenario: {direct_links: false}}
