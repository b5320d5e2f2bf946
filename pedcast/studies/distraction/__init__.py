"""What the studies of distracted walkers share."""
