"""Learn a line from the records of its real running."""
