kind: route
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
  blind_to: []  # any of: velocity, route, radar, rays, exit, crowd_map, entry_speed
walking:
  body: 0.3  # m that two centres keep apart
  shoulder: 0.2  # m that a centre keeps from walls
  free_density: 0.6  # persons/m² below which a person's own pace takes over
  queue_density: 3.0  # persons/m² below which they speed up towards it, but steer as the network says
  least_speed: 0.05  # m/s along the route
  time_gap: 0.3  # s behind whoever goes first; fitted if training.calibrate_capacity is on
  standing_gap: 0.42  # m behind them, at rest
  sidestep: 0.2  # m/s away from a body beside them, for someone who is held up
  fan_out: 0.3  # m/s towards the side where the queue ahead is thinner, likewise
  aspect: 1.3  # how much more a gap to the side counts
