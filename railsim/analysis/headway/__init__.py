"""How close trains can run, and how much of a line a timetable takes up.

A `Rotation` is one direction's trains, each timed from its slot. A `Service` repeats one or two of
them at an even interval, `obstacles` says what keeps a service from working and for how long, and
`search` steps over those to the least interval. `cycles` lets the crowd follow that interval.
`lines` measures one direction and `whole` both, beside the `limits` of the track that they share.
"""
