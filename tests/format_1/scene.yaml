format_version: 1
name: Kiosk hall
area: POLYGON ((0 0, 8 0, 8 4, 0 4, 0 0))
obstacles:
  - [[4, 1.6], [4.8, 1.6], [4.8, 2.4], [4, 2.4]]
exits:
  east: [[8, 1], [8, 3]]
  north: [[6, 4], [7.2, 4]]
sources:
  - {name: waiting, area: [[0, 0], [3, 0], [3, 4], [0, 4]], count: 6, delay: {mean: 1, spread: 0.2}}
  - {line: [[0, 1], [0, 3]], rate: 2, count: 4, start: 1, exit: {east: 0.5, north: 0.5}, pace: 1.5}
lines:
  middle: [[5.5, 0], [5.5, 4]]
stores:
  - {name: shop, entrance: [[1, 0], [3, 0]], display_depth: 2}
attractions:
  - {name: stall, position: [2, 4], influence: 0.2, stay: 1, reach: 3}
