two_way_influxes: [1.4, 4, 5]  # Q: persons/s through both ends together
one_way_influxes: [3, 5]
influences: [0.5, 0.7, 1, 1.8]  # s
stay: 30  # t_d, in seconds
width: 4  # m
stays: [15, 60]  # further values of those two, tried at two points
widths: [6]
runs: 1  # per point
check_runs: 4  # at least so many at the two published points of free flow, where clusters come and go
duration: 800  # s
substeps: 4  # steps of 0.05 s between two updates of entries, joining and streamlines
# Where the paper can be read in more than one way.
reading:
  collision_horizon: 0.5  # s; only a collision sooner than this lowers the desired speed
  wall_offset: 0.2  # r_B, in metres
  weighs_by_own_state: false  # attending selects one's own λ, not that of others
  stops_on_touch: false  # the desired speed is zero while closing in on someone already touched
  leavers_pass: true  # those who have attended count as passers-by again, in N_0 and in the measures
  solid: true  # bodies never overlap
  bodies_fill_strips: true  # an attendee counts towards the cluster in each strip that their body touches
readings: false  # true tries the other readings at four points, in place of the sweep
paper:
  two_way_influxes: [1.4, 2, 3, 4, 5]
  one_way_influxes: [2, 3, 4, 5]
  influences: [0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.5, 1.8, 2, 2.5]
  stays: [15, 45, 60]
  widths: [5, 6, 8]
  runs: 50
  duration: 2000
  substeps: 1
