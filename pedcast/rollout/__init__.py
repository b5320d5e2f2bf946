"""Scenes, sources and the one stepping loop."""
