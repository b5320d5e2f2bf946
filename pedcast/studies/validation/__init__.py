"""Checks of the walking models against measurements and guidelines."""
