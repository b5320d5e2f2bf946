recording: null  # tracks with a looking flag: a file, a folder or a .yaml mapping; null for synthetic ones
scene: null  # where they were recorded, with one store
fps: null  # this and the next six say how to read them, as in `pedcast inspect`
unit: null
columns: null
time_unit: null
up: null
scale: null
homography: null
walkers: 1153  # of the synthetic tracks; as many as the paper's
splits: 100
