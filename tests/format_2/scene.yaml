name: Two floors
floors:
  ground: {area: "POLYGON ((9 0, 15 0, 15 4, 9 4, 9 0))"}
  first: {area: "POLYGON ((0 0, 5 0, 5 4, 0 4, 0 0))", elevation: 2.5}
links:
  stair:
    from: {floor: first, line: [[5, 1], [5, 2.5]]}
    to: {floor: ground, line: [[9, 1], [9, 2.5]]}
doors:
  lobby: {floor: ground, line: [[11, 0], [11, 4]], max_flow: 1}
places:
  desk: {kind: waypoint, floor: ground, at: [13, 3]}
exits:
  main: {floor: ground, line: [[15, 1], [15, 2.2]], opens: 2}
sources:
  - {floor: first, area: "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0))", count: 5, journey: [desk], population: rimea_adults}
routing: quickest
door_flow: design
