# Two streams meet in a corridor of 20 by 4 m. Each comes in across the other's exit.
format_version: 1
area: POLYGON ((0 0, 20 0, 20 4, 0 4, 0 0))
exits:
  west: [[0, 0], [0, 4]]
  east: [[20, 0], [20, 4]]
sources:
  - {name: eastwards, line: [[0, 0], [0, 4]], rate: 1.2, count: 80, exit: east}
  - {name: westwards, line: [[20, 0], [20, 4]], rate: 1.2, count: 80, exit: west}
lines:
  middle: [[10, 0], [10, 4]]
