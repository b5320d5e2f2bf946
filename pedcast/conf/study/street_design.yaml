before: shopping_street  # a ready scene or a scene file
after: null  # the changed copy
runs: 6
minutes: [10, 30]  # when the tracks are drawn; a run lasts until the last
