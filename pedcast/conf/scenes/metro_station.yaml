# A metro station: a ticket hall above an island platform, joined by two escalators and a stair. Two trains
# unload, and take on those who have come down to wait. The plan and its people are invented.
format_version: 1
routing: quickest
floors:
  hall:
    elevation: 0
    area: POLYGON ((-6 -4, 20 -4, 20 14, -6 14, -6 -4))
    obstacles:
      - [[6.5, 3.5], [9.5, 3.5], [9.5, 6.5], [6.5, 6.5]]    # the booth between the gates
      - [[7.9, -4], [8.1, -4], [8.1, -2], [7.9, -2]]        # railings
      - [[7.9, 10.5], [8.1, 10.5], [8.1, 14], [7.9, 14]]
  platform:
    elevation: -4.5
    area: POLYGON ((14 -1, 64 -1, 64 11, 14 11, 14 -1))
    obstacles:
      - [[13, 2.3], [27.8, 2.3], [27.8, 7.7], [13, 7.7]]    # beneath the escalators and the stair
      - [[39.6, 4.6], [40.4, 4.6], [40.4, 5.4], [39.6, 5.4]]
      - [[51.6, 4.6], [52.4, 4.6], [52.4, 5.4], [51.6, 5.4]]
links:
  escalator up:
    kind: escalator
    speed: 0.65
    from: {floor: platform, line: [[27.8, 2.5], [27.8, 3.5]]}
    to: {floor: hall, line: [[20, 2.5], [20, 3.5]]}
  stair:
    from: {floor: hall, line: [[20, 4], [20, 6]]}
    to: {floor: platform, line: [[27.8, 4], [27.8, 6]]}
  escalator down:
    kind: escalator
    speed: 0.65
    from: {floor: hall, line: [[20, 6.5], [20, 7.5]]}
    to: {floor: platform, line: [[27.8, 6.5], [27.8, 7.5]]}
places:
  gates out: {kind: gates, floor: hall, line: [[8, -2], [8, 3.5]], count: 5, width: 0.7, service: 2, one_way: right_to_left}
  gates in: {kind: gates, floor: hall, line: [[8, 6.5], [8, 10.5]], count: 3, width: 0.7, service: 2, one_way: left_to_right}
  tickets: {kind: counter, floor: hall, at: [2, 14], servers: 2, service: {mean: 15, spread: 4}}
  waiting: {kind: wait, floor: platform, area: "POLYGON ((34 6, 60 6, 60 10, 34 10, 34 6))", until: [110, 230]}
exits:
  street: {floor: hall, line: [[-6, 2], [-6, 8]]}
  car 1: {floor: platform, line: [[36, 11], [37.4, 11]]}
  car 2: {floor: platform, line: [[46, 11], [47.4, 11]]}
  car 3: {floor: platform, line: [[56, 11], [57.4, 11]]}
sources:
  - {name: first train, floor: platform, line: [[30, -1], [62, -1]], start: 10, rate: 8, count: 150, exit: street}
  - {name: second train, floor: platform, line: [[30, 11], [62, 11]], start: 95, rate: 8, count: 120, exit: street}
  - name: with a ticket
    floor: hall
    line: [[-6, 5], [-6, 8]]
    rate: 0.5
    count: 70
    journey: [waiting]
    exit: &train [car 1, car 2, car 3]
  - {name: without, floor: hall, line: [[-6, 5], [-6, 8]], rate: 0.12, count: 15, journey: [tickets, waiting], exit: *train}
