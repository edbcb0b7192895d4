"""Tracks, signals, a train's path over them, and who needs which track when."""
