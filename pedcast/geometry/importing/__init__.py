"""From an architect's drawing to floors, exits and stairs."""
