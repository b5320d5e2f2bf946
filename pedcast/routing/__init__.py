"""The lattice, and distance fields solved on it for any target and any cost."""
