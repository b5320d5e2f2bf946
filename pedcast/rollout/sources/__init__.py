"""Where and when the people of a scene come in."""
