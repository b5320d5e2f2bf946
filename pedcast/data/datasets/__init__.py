"""Published sets of recordings: where to get them, and how to read them."""
