defaults:
  - shared/passage
  - _self_

density: 2  # persons/m²
share: 0.4  # of walkers who are distracted
shares: [0, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1]  # tried, to find this passage's critical share
