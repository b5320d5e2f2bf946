"""Plumbing that knows nothing of crowds: errors, atomic output, compilation, threads."""
