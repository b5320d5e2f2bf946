"""Pages, plots, the replay and terminal text."""
