"""The runs and measures of Kwak's three experiments on pedestrians near attractions."""
