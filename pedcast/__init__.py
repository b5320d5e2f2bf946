"""A crowd simulator that learns from recorded crowds."""
