"""How close trains can run, and how much of a line a timetable takes up."""
