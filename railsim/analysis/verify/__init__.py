"""`verify`: does a timetable run without conflicts?"""
