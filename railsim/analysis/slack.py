"""How much running time a timetable has in hand, for the answers that lean on it."""

from statistics import median

from railsim.simulation.plan import Plan

USUAL_MARGIN = 0.15
"""The most that railways commonly add to a running time."""


def typical_margin(plan: Plan) -> float:
    """The median train's planned running time over the least possible, less one."""
    return median(
        float((train.arrival[1:] - train.departure[:-1]).sum())
        / sum(leg.profile.duration for leg in train.legs)
        - 1
        for train in plan.trains
    )


def large_margin(plan: Plan) -> list[str]:
    """A finding for a result in which late trains make up time, if they can make up much."""
    percent = round(100 * typical_margin(plan))
    if percent <= 100 * USUAL_MARGIN:
        return []
    return [
        f"This leans on a large margin: the typical train is given {percent}% more running time "
        "than it needs, where railways add 5 to 15%. If the real trains or speed limits are "
        "slower than the scenario's, late trains recover less than shown."
    ]
