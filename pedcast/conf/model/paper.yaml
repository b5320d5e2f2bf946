kind: paper
stride: 1  # frames of 1/16 s in one step
features:
  radar_radius: 1.2  # m
  sectors: 20
  ray_step: 5.0  # β, degrees
  exit_distance: 100.0  # D_e, m
  forward_rays: false
  exit: true
network:
  channels: [32, 64, 96]
  kernel: 8
  # The paper leaves these two open.
  dropout: 0.0
  standardise: true
