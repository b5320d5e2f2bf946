"""A floor plan and the people in it, from a file or from Python."""

from pedcast.scene.scene import Scene as Scene
