"""Window shoppers on a street, after Chen (2011). docs/models/shopping-street.md has the rules."""
