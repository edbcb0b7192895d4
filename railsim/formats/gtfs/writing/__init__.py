"""The files of an exported feed."""
