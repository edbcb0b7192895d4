"""The released name of `railsim.model.upgrade`."""

from railsim.model.upgrade import (
    CATALOGUE,
    CLASSES,
    Corridor,
    Part,
    Per,
    Project,
    Segment,
    Service,
    TrackClass,
    Work,
)

__all__ = [
    "CATALOGUE",
    "CLASSES",
    "Corridor",
    "Part",
    "Per",
    "Project",
    "Segment",
    "Service",
    "TrackClass",
    "Work",
]
