influences: [0.1, 0.2, 0.4, 0.6, 1, 1.5, 2]  # s
stays: [15, 30, 45, 60, 120, 200]  # t_d, in seconds
runs: 1  # per point
check_runs: 3  # at least so many at the published points
duration: 1200  # s
substeps: 5  # steps of 0.05 s between two updates of who joins and where they head
paper:
  influences: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.2, 1.5, 2]
  stays: [15, 30, 40, 45, 60, 90, 120, 150, 180, 200, 240, 300]
  runs: 20
  substeps: 1
