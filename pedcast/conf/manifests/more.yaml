# Further runs of the Jülich archive, and one street scene. docs/training.md says where to get each.
format_version: 1
fps: 16
unit: cm
split: extra
runs:
  - kind: gate
    files: [040_c_56_h-, 150_q_56_h0]
    fps: 25
    unit: m
    area: POLYGON ((0.25 -1.1, 0.25 -0.15, 0.4 0, 2.8 0, 2.8 6.7, -2.8 6.7, -2.8 0, -0.4 0, -0.25 -0.15,
      -0.25 -1.1, 0.25 -1.1))
    exits: {exit: [[0.25, -1.1], [-0.25, -1.1]]}
  # Both go on into the room behind the opening, so that the model meets a door that is no exit.
  - kind: passage
    files: l0
    fps: 25
    area: POLYGON ((3.5 0, 3.5 -3.5, -3.5 -3.5, -3.5 0, -0.6 0, -0.6 0.06, -3.5 0.06, -3.5 3.8, 3.5 3.8, 3.5 0.06,
      0.6 0.06, 0.6 0, 3.5 0))
    exits: {exit: [[-3.5, 3.8], [3.5, 3.8]]}
  - kind: passage
    files: l2
    fps: 25
    area: POLYGON ((3.5 0, 3.5 -3.5, -3.5 -3.5, -3.5 0, -0.6 0, -0.6 2, -3.5 2, -3.5 3.8, 3.5 3.8, 3.5 2, 0.6 2,
      0.6 0, 3.5 0))
    exits: {exit: [[-3.5, 3.8], [3.5, 3.8]]}

  - kind: ring
    files: ug-100-*
    area: POLYGON ((0 -7, 1 -7, 1 7, 0 7, 0 -7))
    exits: {exit: [[0, -7], [1, -7]]}
    observed: POLYGON ((0 -2, 1 -2, 1 2, 0 2, 0 -2))
  - kind: ring
    files: ug-180-*
    area: POLYGON ((0 -7, 1.8 -7, 1.8 7, 0 7, 0 -7))
    exits: {exit: [[0, -7], [1.8, -7]]}
    observed: POLYGON ((0 -2, 1.8 -2, 1.8 2, 0 2, 0 -2))
  - kind: single file
    files: croma_female_*
    fps: 25
    unit: m
    loop:
      width: 0.8
      centre: [[-1.33, 4.17], [-1.41, 4.68], [-1.65, 5.14], [-2.01, 5.5], [-2.47, 5.74], [-2.98, 5.82],
               [-3.49, 5.74], [-3.95, 5.5], [-4.31, 5.14], [-4.55, 4.68], [-4.63, 4.17], [-4.63, 1.87],
               [-4.55, 1.36], [-4.31, 0.9], [-3.95, 0.54], [-3.49, 0.3], [-2.98, 0.22], [-2.47, 0.3],
               [-2.01, 0.54], [-1.65, 0.9], [-1.41, 1.36], [-1.33, 1.87]]

  - kind: counterflow
    files: boa-300-*
    area: POLYGON ((3 -4, 3 4, 0 4, 0 -4, 3 -4))
    exits: {south: [[0, -4], [3, -4]], north: [[0, 4], [3, 4]]}
  - kind: crossing
    files: crossing_90_a_01
    fps: 25
    unit: m
    area: POLYGON ((6.2 4, 6.2 0, 4 0, 4 -0.7, 0 -0.7, 0 0, -3.5 0, -3.5 4, 0 4, 0 4.7, 4 4.7, 4 4, 6.2 4))
    exits: {west: [[-3.5, 0], [-3.5, 4]], east: [[6.2, 0], [6.2, 4]], south: [[0, -0.7], [4, -0.7]],
            north: [[0, 4.7], [4, 4.7]]}
  - kind: crossing
    files: crossing_90_c_03
    fps: 25
    area: POLYGON ((6.2 4, 6.2 0, 4 0, 4 -0.7, 0 -0.7, 0 0, -3.5 0, -3.5 4, 0 4, 0 4.7, 4 4.7, 4 4, 6.2 4),
      (2.3 2, 2.21 2.21, 2 2.3, 1.79 2.21, 1.7 2, 1.79 1.79, 2 1.7, 2.21 1.79, 2.3 2))
    exits: {west: [[-3.5, 0], [-3.5, 4]], east: [[6.2, 0], [6.2, 4]], south: [[0, -0.7], [4, -0.7]],
            north: [[0, 4.7], [4, 4.7]]}

  - kind: unseen
    split: transfer
    files: CROSSING_120_A_2
    unit: m
    area: POLYGON ((-4.232 -2.33, -2.309 1, -4.232 4.33, -0.768 6.33, 1.155 3, 5 3, 5 -1, 1.155 -1, -0.768 -4.33,
      -4.232 -2.33))
    exits: {east: [[5, -1], [5, 3]], north: [[-0.768, 6.33], [-4.232, 4.33]],
            south: [[-4.232, -2.33], [-0.768, -4.33]]}
  - kind: unseen  # the entrance of ETH Zürich; Pellegrini et al. 2009
    split: transfer
    files: eth
    fps: 15
    unit: m
    area: POLYGON ((-0.793 -0.595, 14.167 -0.727, 14.216 4.893, 14.222 6.359, 14.098 13, -0.683 12.656,
      -0.793 -0.595))
    exits: {door: [[14.216, 4.893], [14.222, 6.359]], street: [[-0.793, -0.595], [-0.683, 12.656]]}
