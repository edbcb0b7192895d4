"""Working times, derived from a timetable that was rounded for publication."""
