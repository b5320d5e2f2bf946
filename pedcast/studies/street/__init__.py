"""What the studies of a shopping street share."""
