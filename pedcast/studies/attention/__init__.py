"""What the studies of attention past a store (Li et al. 2024) share."""
