"""Metrics, fundamental diagrams, plots and the report page."""
