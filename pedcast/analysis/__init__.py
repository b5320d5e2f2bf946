"""Measures of one crowd: flow, density and travel time."""
