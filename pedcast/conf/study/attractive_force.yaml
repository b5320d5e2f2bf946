strengths: [0, 0.1, 0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.85, 1]  # C
densities: [0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 2]  # persons/m²
runs: 2  # per point
duration: 300  # s
# Where the paper can be read in more than one way.
reading:
  printed_sign: true  # q = d + Y, as the paper prints it; false for the d − Y of the thesis
  stagger: 0  # m by which the attractions of one wall lie further along than those of the other
  setback: 0  # m from the wall back to the attracting points
  wall_offset: 0  # r_B, in metres
  share: 1  # of f_A that each of an attraction's three points exerts
readings: false  # true tries the other readings at four points, in place of the sweep
paper:
  strengths: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
  densities: [0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]
  runs: 60
