runs: 3
minutes: [10, 30, 60, 90]  # when the tracks are drawn; a run lasts until the last
a: {sight: 30, angle: 90}  # m, and degrees of the whole fan
b: {sight: 10, angle: 120}
paper: {}  # the default is the published size
