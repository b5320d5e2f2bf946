# An underpass 40 m long and 5 m wide, walked both ways. A busker plays at one wall, and a stall stands in a bay.
format_version: 1
area: POLYGON ((0 0, 40 0, 40 5, 35 5, 35 9, 28 9, 28 5, 0 5, 0 0))
obstacles:
  - [[30.5, 7.5], [32.5, 7.5], [32.5, 10], [30.5, 10]]   # the stall's counter
exits:
  west: [[0, 0], [0, 5]]
  east: [[40, 0], [40, 5]]
sources:
  - {name: eastbound, line: [[0, 0], [0, 5]], rate: 0.6, count: 90, exit: east}
  - {name: westbound, line: [[40, 0], [40, 5]], rate: 0.6, count: 90, exit: west}
attractions:
  - {name: busker, position: [15, 0], influence: 1.0, stay: 30}
  - {name: stall, position: [31.5, 7.5], influence: 0.4, stay: 20, reach: 7, stand_off: 0.8}
lines:
  beside the busker: [[15, 0], [15, 5]]
