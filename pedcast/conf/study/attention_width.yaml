corridor_width: [3.5, 4.5, 6, 8]  # m; one value or a list
entrance_width: 4.2
display_depth: [0.5, 5]  # one value or a list
rate: 2  # walkers/s each way
walkers: 500  # per run
runs: 4  # of each corridor
locomotion: johansson  # or zanlungo, or free for no repulsion
model: attention  # or a model.json from `pedcast fit`, for its chain
