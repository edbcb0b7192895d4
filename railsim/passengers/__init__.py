"""Passengers: when they come, which trains they take, and the time that calls need."""
