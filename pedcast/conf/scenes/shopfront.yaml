# The metro corridor that Li et al. (2024) observed: 5.4 m wide, walked both ways, with one store.
format_version: 1
area: POLYGON ((-2.7 -15, 2.7 -15, 2.7 15, -2.7 15, -2.7 -15))
exits:
  north: [[-2.7, 15], [2.7, 15]]
  south: [[-2.7, -15], [2.7, -15]]
sources:   # `profile: {}` is the observed one: people keep right, and are fastest in mid-corridor
  - {name: northbound, line: [[-2.7, -15], [2.7, -15]], rate: 0.192, count: 60, exit: north, profile: {}}
  - {name: southbound, line: [[-2.7, 15], [2.7, 15]], rate: 0.196, count: 60, exit: south, profile: {}}
stores:
  - {name: store, entrance: [[2.7, -2.1], [2.7, 2.1]], display_depth: 4.5}
lines:
  cross-section: [[-2.7, -5], [2.7, -5]]
