models: [default]  # built-in names or model files
