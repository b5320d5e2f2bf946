# A level lecture hall of 17 by 15 m, with 288 seats in two blocks, a door at the front and one at the rear.
# The plan and its people are invented.
format_version: 1
routing: quickest
area: POLYGON ((0 0, 17 0, 17 15, 0 15, 0 0))
obstacles:
  - [[7, 13.4], [10, 13.4], [10, 14.2], [7, 14.2]]    # the desk
exits:
  front: [[0, 13], [0, 14.4]]
  rear: [[12, 0], [13.2, 0]]
sources:
  - name: audience
    seats:
      area: >
        MULTIPOLYGON (((1.6 1.6, 7.6 1.6, 7.6 12.4, 1.6 12.4, 1.6 1.6)),
        ((9.4 1.6, 15.4 1.6, 15.4 12.4, 9.4 12.4, 9.4 1.6)))
      facing: 90
    count: 250
    delay: {uniform: [0, 15]}
