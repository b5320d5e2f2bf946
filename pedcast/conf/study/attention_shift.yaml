defaults:
  - shared/passage
  - _self_

validation:  # a random start, or the first frame of a recording with a column `distracted`
  density: 0.85  # persons/m²
  share: 0.3  # of walkers who are distracted
  recording: null
  fps: null
  unit: null
  columns: null
  time_unit: null
  up: null
  scale: null
  homography: null
effect: {density: 2.25, share: 0.3}
threshold:
  densities: [1.5, 1.75, 2, 2.25]
  shares: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1]
intervention: {density: 2, share: 0.4, time: 20, share_after: 0.1, duration: 50}

paper:  # the published curve's whole range, on a finer grid
  threshold:
    densities: [1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4]
    shares: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
