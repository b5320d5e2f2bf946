"""Rules between the default network and the step, for what recordings cannot teach.

No recording holds a person's free pace, a crowd deeper than a few metres, or two bodies in one place.
"""
