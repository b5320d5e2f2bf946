"""Fitting the attention model, and its baselines, to tracks with a looking flag."""
