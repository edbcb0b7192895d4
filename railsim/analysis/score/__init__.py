"""`score`: what a timetable costs its passengers and its operator."""
