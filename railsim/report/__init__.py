"""Figures, the HTML page and the folder of results."""
