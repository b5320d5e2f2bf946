"""Tracks with a looking flag, such as Tianchi data set 162948, whose layout is not known."""
