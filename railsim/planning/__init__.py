"""Searches for better timetables and better track."""
