kind: spacing
features:
  frame: heading
  radar_radius: 1.2  # m
  sectors: 20
  rays: 20
  reach: 4.0  # m
network:
  window: 4  # steps of 1/8 s
  channels: 24
  head: [160, 80]
  mirror_symmetric: true
  blind_to: [velocity]  # any of: velocity, route, radar, rays, exit, crowd_map, entry_speed, headway, pace
bounds:
  body: 0.3  # m that two centres keep apart
  shoulder: 0.15  # m that a centre keeps from walls
  time_gap: 0.15  # s behind whoever goes first
  standing_gap: 0.38  # m behind them, at rest; fitted if training.calibrate_capacity is on
  aspect: 1.6  # how much more a gap to the side counts
  least_speed: 0.6  # m/s along the route, where there is room
  reaction: 0.25  # s to take up the network's velocity
  give_way: 0.5  # m/s aside, for someone oncoming, slow or standing
