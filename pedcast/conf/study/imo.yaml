models: [default, social_force]  # built-in names or model files
cases: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
densities: [0.5, 1, 2, 3, 4, 5, 6]  # persons/m², in case 12
