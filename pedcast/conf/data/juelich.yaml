root: ${oc.env:PEDCAST_DATA,null}  # with no root and no recordings, a synthetic sample is generated
more: auto  # the folder of further runs; auto is one named `more` in or beside the root, if there is one
manifests: []  # files that list runs of your own, to learn from beside those
spare_runs: true  # if nothing is held out, keep a few whole runs for the validation loss
holdout: []  # names of runs or files that are kept out of training, and scored
extra_runs: true  # also learn from the door and counterflow runs
extra_views: true  # also see openings with a deep room before them and a passage behind
widen: [1.2, 1.5, 2.5]  # also learn to steer from copies of corridors and bends, so many times as wide

# Your own files or folders, in place of the benchmark, and the scene they were recorded in.
recordings: []
scene: null
fps: null  # this and the next six say how to read them, as in `pedcast inspect`
unit: null
columns: null
time_unit: null
up: null
scale: null
homography: null
