"""What a walker sees: arrays in, arrays out."""
