"""Questions about one timetable."""
