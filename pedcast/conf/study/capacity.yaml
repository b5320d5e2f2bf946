models: [default, ivid, social_force]  # built-in names or model files
widths: [0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.5]  # m
passage: 4.0  # m; 0 is a plain door
runs: 3  # per model and width
