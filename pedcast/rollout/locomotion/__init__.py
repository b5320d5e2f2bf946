"""How people step. One file holds one locomotion model."""
