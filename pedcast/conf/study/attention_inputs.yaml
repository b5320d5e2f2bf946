recording: null  # tracks with a looking flag: a file, a folder or a .yaml mapping; null for synthetic ones
scene: null  # where they were recorded, with one store
fps: null  # for files that do not state them
unit: null
walkers: 1153  # of the synthetic tracks; as many as the paper's
splits: 100
