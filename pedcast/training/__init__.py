"""Samples, closed-loop rounds and the training job."""
