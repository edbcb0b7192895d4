"""The models that find the least change to make a timetable conflict-free."""
