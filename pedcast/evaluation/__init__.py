"""A model against recordings: the errors of its paths and times, and the benchmark."""
