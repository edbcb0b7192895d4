"""The plan of a timetable, and the SimPy model."""
