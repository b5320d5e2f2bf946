"""One file per experiment: a scene, a sweep and its measures."""
