"""Plans as genes: what they mean, how they change, and what they score."""
