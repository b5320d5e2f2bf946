"""Shapes, walls, plans and the four module shapes."""
