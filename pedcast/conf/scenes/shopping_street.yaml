# Jingming 1st Street, Taichung, on a weekend evening (Chen 2011): 130 m from south to north, 16 m wide.
# Copy this file, change it, and compare: pedcast study street_design after=my_street.yaml
format_version: 1
area: POLYGON ((0 0, 16 0, 16 130, 0 130, 0 0))
exits:
  south: [[0, 0], [16, 0]]
  north: [[0, 130], [16, 130]]
street:
  duration: 1800  # s
  entrances: {south: M, north: M}  # exits, with levels that divide the arrivals
  walkers:  # each may also set pace (60 steps a minute), step (0.3 m) and comfort (0.9 m)
    reactive: {count: 30, sight: 30, angle: 90}
    proactive: {count: 70, sight: 30, angle: 90}
    motivated: {count: 40, sight: 30, angle: 90}
  objects:  # attraction is L (0), M (5), H (10), a number, or a rating
    fountain: {at: [8, 65], radius: 1.5, attraction: H}
    north café: {at: [10, 105], radius: 1.5, attraction: H}
    south café: {at: [6, 15], radius: 1.5, attraction: H}
    # bench: {at: [8, 40], size: [0.6, 3], attraction: {gathering: 10, placement: 5, performances: 0, sign: 0}}
    # busker: {at: [8, 85], radius: 1, solid: false, attraction: H, start: 600, end: 1500}
  shops:
    east 1: {at: [16, 126.90], sells: food, attraction: H}
    east 2: {at: [16, 120.71], sells: clothing, attraction: M}
    east 3: {at: [16, 114.52], sells: clothing, attraction: M}
    east 4: {at: [16, 108.33], sells: food, attraction: H}
    east 5: {at: [16, 102.14], sells: food, attraction: H}
    east 6: {at: [16, 95.95], sells: clothing, attraction: M}
    east 7: {at: [16, 89.76], sells: clothing, attraction: M}
    east 8: {at: [16, 83.57], sells: clothing, attraction: L}
    east 9: {at: [16, 77.38], sells: clothing, attraction: L}
    east 10: {at: [16, 71.19], sells: food, attraction: M}
    east 11: {at: [16, 65.00], sells: food, attraction: M}
    east 12: {at: [16, 58.81], sells: clothing, attraction: M}
    east 13: {at: [16, 52.62], sells: crafts, attraction: L}
    east 14: {at: [16, 46.43], sells: clothing, attraction: M}
    east 15: {at: [16, 40.24], sells: clothing, attraction: M}
    east 16: {at: [16, 34.05], sells: clothing, attraction: M}
    east 17: {at: [16, 27.86], sells: food, attraction: H}
    east 18: {at: [16, 21.67], sells: other, attraction: M}
    east 19: {at: [16, 15.48], sells: clothing, attraction: M}
    east 20: {at: [16, 9.29], sells: other, attraction: L}
    east 21: {at: [16, 3.10], sells: crafts, attraction: L}
    west 1: {at: [0, 126.90], sells: food, attraction: H}
    west 2: {at: [0, 120.71], sells: clothing, attraction: M}
    west 3: {at: [0, 114.52], sells: other, attraction: M}
    west 4: {at: [0, 108.33], sells: clothing, attraction: M}
    west 5: {at: [0, 102.14], sells: food, attraction: M}
    west 6: {at: [0, 95.95], sells: clothing, attraction: M}
    west 7: {at: [0, 89.76], sells: clothing, attraction: M}
    west 8: {at: [0, 83.57], sells: clothing, attraction: L}
    west 9: {at: [0, 77.38], sells: clothing, attraction: L}
    west 10: {at: [0, 71.19], sells: clothing, attraction: L}
    west 11: {at: [0, 65.00], sells: clothing, attraction: L}
    west 12: {at: [0, 58.81], sells: food, attraction: M}
    west 13: {at: [0, 52.62], sells: crafts, attraction: L}
    west 14: {at: [0, 46.43], sells: clothing, attraction: M}
    west 15: {at: [0, 40.24], sells: clothing, attraction: M}
    west 16: {at: [0, 34.05], sells: clothing, attraction: M}
    west 17: {at: [0, 27.86], sells: clothing, attraction: M}
    west 18: {at: [0, 21.67], sells: clothing, attraction: M}
    west 19: {at: [0, 15.48], sells: food, attraction: H}
    west 20: {at: [0, 9.29], sells: other, attraction: M}
    west 21: {at: [0, 3.10], sells: other, attraction: L}
