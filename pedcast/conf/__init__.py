"""Hydra config groups and the ready scenes."""
