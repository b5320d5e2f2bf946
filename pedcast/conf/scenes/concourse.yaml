# A station concourse of 40 by 20 m. Two trains unload through the gates at the top, while people who were
# waiting in the hall leave by the nearest door.
format_version: 1
area: >
  POLYGON ((0 0, 17 0, 17 -4, 23 -4, 23 0, 40 0, 40 20, 31 20, 31 26, 27 26, 27 20,
  13 20, 13 26, 9 26, 9 20, 0 20, 0 0))
obstacles:
  - [[17, 9], [23, 9], [24, 11], [23, 13], [17, 13], [16, 11]]   # kiosk
  - [[-1, 15], [5, 15], [5, 21], [-1, 21]]                       # ticket office
  - [[7.6, 5.6], [8.4, 5.6], [8.4, 6.4], [7.6, 6.4]]             # pillars
  - [[15.6, 5.6], [16.4, 5.6], [16.4, 6.4], [15.6, 6.4]]
  - [[23.6, 5.6], [24.4, 5.6], [24.4, 6.4], [23.6, 6.4]]
  - [[31.6, 5.6], [32.4, 5.6], [32.4, 6.4], [31.6, 6.4]]
  - [[7.6, 13.6], [8.4, 13.6], [8.4, 14.4], [7.6, 14.4]]
  - [[31.6, 13.6], [32.4, 13.6], [32.4, 14.4], [31.6, 14.4]]
exits:
  main: [[18.8, -4], [21.2, -4]]
  west: [[0, 7], [0, 8.6]]
  east: [[40, 9], [40, 10.2]]
sources:
  - name: platform 1
    line: [[9, 26], [13, 26]]
    rate: 3.5
    count: 200
    exit: {main: 0.6, west: 0.3, east: 0.1}
  - name: platform 2
    line: [[27, 26], [31, 26]]
    start: 15
    rate: 3.5
    count: 200
    exit: {main: 0.5, west: 0.1, east: 0.4}
  - name: hall
    area: POLYGON ((2 2, 38 2, 38 18, 2 18, 2 2))
    count: 100
    delay: {mean: 10, spread: 5}
    pace: {mean: 1.2, spread: 0.25}
lines:
  gate 1: [[9, 20], [13, 20]]
  gate 2: [[27, 20], [31, 20]]
