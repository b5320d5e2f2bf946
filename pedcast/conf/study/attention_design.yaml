# Every combination is run. Each takes one value or a list, in metres.
corridor_width: [3.5, 8]
entrance_width: [4.2, 6]
display_depth: [0.5, 5]
flow: 0.08  # walkers/(m·s), both ways together; it matters only with repulsion
walkers: 4000  # per design
locomotion: free  # no repulsion; or zanlungo, or johansson
model: attention  # or a model.json from `pedcast fit`, for its chain
paper:
  locomotion: zanlungo
