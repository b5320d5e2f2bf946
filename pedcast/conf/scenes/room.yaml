# A hundred people leave a room of 10 by 8 m through a door of 1.2 m.
format_version: 1
area: POLYGON ((0 0, 10 0, 10 8, 0 8, 0 0))
exits:
  door: [[10, 3.4], [10, 4.6]]
sources:
  - {area: "POLYGON ((0 0, 6 0, 6 8, 0 8, 0 0))", count: 100}
