# @package _global_
runs: 20
arrival_speed: 1.0  # m/s: arrivals per second are density × width × this
passage:
  width: 6  # m, in steps of 0.5
  level_length: 18  # m, in steps of 0.25
  slope_length: 2  # m before the exit; 0 for none
  slope: stairs  # or ramp_up, ramp_down
  stair_coefficient: 0.7  # speed on the stairs over speed on the level
  ramp_angle: 7  # degrees, up to 35
congestion:
  length: 2.5  # m of queue
  density: 3.5  # persons/m² that count as a queue
  time: 20  # s at which the threshold is judged
walkers:
  # Published.
  speed_ratio: 0.63  # γ: distracted over attentive speed
  speed_ratio_sd: 0.07
  speed_change: 0.24  # α
  speed_change_sd: 0.13
  visibility: 1  # τ
  # Chosen where the paper is silent.
  sector_radius: 2  # m
  sector_angle: 45  # degrees to either side
  wall_range: 1  # m
  # Calibrated, so that distraction lengthens the queue.
  recovery: 0.2  # share of the way to the speed ceiling, per step
  stair_exponent: 2  # on stairs the distracted have the ceiling ε·γ^this
  free_gap: 0.5  # m ahead that allow the top speed
  cells_ahead: 4
  lane_test: true  # change lane only for a larger gap
