corridor_width: 5.4  # m
entrance_width: 4.2
display_depth: 4.5
rate: null  # walkers/s each way; null for the observed 0.192 and 0.196
walkers: 4000
locomotion: zanlungo  # or johansson, or free for no repulsion
model: attention  # or a model.json from `pedcast fit`, for its chain
