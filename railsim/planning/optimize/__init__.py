"""The search for stopping patterns and departure times."""
