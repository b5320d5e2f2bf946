# An office tower: seven storeys of 30 by 18 m above a lobby, emptied by a stair at each end.
# The plan and its people are invented. `&name` marks a value, and `*name` repeats it.
format_version: 1
routing: quickest
door_flow: design
floors:
  ground:
    elevation: 0
    area: &storey >       # the offices, and a stair's lobby at each end
      POLYGON ((0 0, 30 0, 30 7.75, 32.2 7.75, 32.2 10.25, 30 10.25, 30 18, 0 18, 0 10.25,
      -2.2 10.25, -2.2 7.75, 0 7.75, 0 0))
    obstacles: &walls
      - [[11, 6], [19, 6], [19, 12], [11, 12]]                # lifts and washrooms
      - [[-0.2, 7.7], [0, 7.7], [0, 8.5], [-0.2, 8.5]]        # beside the doors to the stairs
      - [[-0.2, 9.5], [0, 9.5], [0, 10.3], [-0.2, 10.3]]
      - [[30, 7.7], [30.2, 7.7], [30.2, 8.5], [30, 8.5]]
      - [[30, 9.5], [30.2, 9.5], [30.2, 10.3], [30, 10.3]]
  level 1: {elevation: 3.5, area: *storey, obstacles: *walls}
  level 2: {elevation: 7, area: *storey, obstacles: *walls}
  level 3: {elevation: 10.5, area: *storey, obstacles: *walls}
  level 4: {elevation: 14, area: *storey, obstacles: *walls}
  level 5: {elevation: 17.5, area: *storey, obstacles: *walls}
  level 6: {elevation: 21, area: *storey, obstacles: *walls}
  level 7: {elevation: 24.5, area: *storey, obstacles: *walls}
links:                    # two flights of 1.2 m with a landing between them
  west 1:
    from: {floor: level 1, line: &west_top [[-2.2, 7.75], [-2.2, 8.95]]}
    via: &west_landing POLYGON ((-5 7.75, -6.2 7.75, -6.2 10.25, -5 10.25, -5 7.75))
    to: {floor: ground, line: &west_foot [[-2.2, 9.05], [-2.2, 10.25]]}
  west 2: {from: {floor: level 2, line: *west_top}, via: *west_landing, to: {floor: level 1, line: *west_foot}}
  west 3: {from: {floor: level 3, line: *west_top}, via: *west_landing, to: {floor: level 2, line: *west_foot}}
  west 4: {from: {floor: level 4, line: *west_top}, via: *west_landing, to: {floor: level 3, line: *west_foot}}
  west 5: {from: {floor: level 5, line: *west_top}, via: *west_landing, to: {floor: level 4, line: *west_foot}}
  west 6: {from: {floor: level 6, line: *west_top}, via: *west_landing, to: {floor: level 5, line: *west_foot}}
  west 7: {from: {floor: level 7, line: *west_top}, via: *west_landing, to: {floor: level 6, line: *west_foot}}
  east 1:
    from: {floor: level 1, line: &east_top [[32.2, 9.05], [32.2, 10.25]]}
    via: &east_landing POLYGON ((35 7.75, 36.2 7.75, 36.2 10.25, 35 10.25, 35 7.75))
    to: {floor: ground, line: &east_foot [[32.2, 7.75], [32.2, 8.95]]}
  east 2: {from: {floor: level 2, line: *east_top}, via: *east_landing, to: {floor: level 1, line: *east_foot}}
  east 3: {from: {floor: level 3, line: *east_top}, via: *east_landing, to: {floor: level 2, line: *east_foot}}
  east 4: {from: {floor: level 4, line: *east_top}, via: *east_landing, to: {floor: level 3, line: *east_foot}}
  east 5: {from: {floor: level 5, line: *east_top}, via: *east_landing, to: {floor: level 4, line: *east_foot}}
  east 6: {from: {floor: level 6, line: *east_top}, via: *east_landing, to: {floor: level 5, line: *east_foot}}
  east 7: {from: {floor: level 7, line: *east_top}, via: *east_landing, to: {floor: level 6, line: *east_foot}}
doors:
  west door 1: {floor: level 1, line: &west_door [[-0.1, 8.5], [-0.1, 9.5]]}
  west door 2: {floor: level 2, line: *west_door}
  west door 3: {floor: level 3, line: *west_door}
  west door 4: {floor: level 4, line: *west_door}
  west door 5: {floor: level 5, line: *west_door}
  west door 6: {floor: level 6, line: *west_door}
  west door 7: {floor: level 7, line: *west_door}
  east door 1: {floor: level 1, line: &east_door [[30.1, 8.5], [30.1, 9.5]]}
  east door 2: {floor: level 2, line: *east_door}
  east door 3: {floor: level 3, line: *east_door}
  east door 4: {floor: level 4, line: *east_door}
  east door 5: {floor: level 5, line: *east_door}
  east door 6: {floor: level 6, line: *east_door}
  east door 7: {floor: level 7, line: *east_door}
exits:
  west: {floor: ground, line: [[-1.8, 10.25], [-0.6, 10.25]]}
  east: {floor: ground, line: [[30.6, 7.75], [31.8, 7.75]]}
  main: {floor: ground, line: [[14, 0], [16, 0]]}
sources:
  - floor: ground
    area: &offices POLYGON ((0 0, 30 0, 30 18, 0 18, 0 0))
    count: 20
    delay: &alarm {uniform: [10, 60]}
  - {floor: level 1, area: *offices, count: 60, delay: *alarm}
  - {floor: level 2, area: *offices, count: 60, delay: *alarm}
  - {floor: level 3, area: *offices, count: 60, delay: *alarm}
  - {floor: level 4, area: *offices, count: 60, delay: *alarm}
  - {floor: level 5, area: *offices, count: 60, delay: *alarm}
  - {floor: level 6, area: *offices, count: 60, delay: *alarm}
  - {floor: level 7, area: *offices, count: 60, delay: *alarm}
