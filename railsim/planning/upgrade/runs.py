"""A whole run of one trip under each of many plans, on a track whose limits are rewritten."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.model import Curve, SpeedLimit
from railsim.physics.compiled import compiled, inlined
from railsim.physics.course import NO_POINTS, Course
from railsim.physics.driving import drive
from railsim.physics.forces import Dynamics, Floats, Ints
from railsim.physics.track import CURVE_DRAG, Track, plan_braking
from railsim.planning.upgrade.options import Option, superelevated
from railsim.planning.upgrade.sites import Kind, Plan, Site, option_table
from railsim.planning.upgrade.survey import Survey
from railsim.planning.upgrade.traffic import Trip

NO_LIMIT = 1e9


class Effects(NamedTuple):
    """What each option does to the cells of its site, from `first` up to `last`."""

    first: Ints
    last: Ints
    lifts: NDArray[np.bool_]  # a project raises the limit to its speed; the others cap it
    speed: Floats  # by site and option
    degrees: Floats  # of a curve, by site and option; 0 elsewhere
    degrees_today: Floats
    reach: Floats  # degrees times the square of a curve's speed, with full superelevation


class Cells(NamedTuple):
    """One direction's cells. The last three arrays are scratch space."""

    standing: Floats
    limit: Floats
    lifted: Floats
    eased: Floats  # degrees of curvature removed


class Footing(NamedTuple):
    """For each piece of a `Track`: the cells under the train, and the piece as it is today."""

    first: Ints
    last: Ints
    body: Floats  # [piece, 2] the lower and higher position of the train's ends
    edges: Floats  # of the cells, the first and last being endless
    drag: Floats
    max_speed: float


class Runner:
    """Runs one trip. It is not safe to share between threads."""

    def __init__(self, survey: Survey, effects: Effects, trip: Trip) -> None:
        line, way, kind = survey.line, trip.direction, trip.kind
        cuts = [
            SpeedLimit(*ends, NO_LIMIT)
            for ends in zip(survey.edges, survey.edges[1:], strict=False)
        ]
        course = Course(line, way, kind, survey.scenario.units, cuts)
        track = course.track
        heads = np.array(
            [line.position(x, way) for x in (track.bounds[:-1] + track.bounds[1:]) / 2]
        )
        body = np.sort(np.column_stack([heads, heads - line.sign(way) * kind.length]))
        edges = np.array([-np.inf, *survey.edges[1:-1], np.inf])
        under = edges.searchsorted(body[:, 0]) - 1, edges.searchsorted(body[:, 1])
        self._parts = (
            effects,
            Cells(survey.standing[way], *np.empty((3, len(survey.middles)))),
            Footing(*under, body, edges, track.drag.copy(), float(kind.max_speed)),
            track,
            course.dynamics,
            course.stations[list(trip.calls)],
        )
        self._dwell = trip.dwell

    def __call__(self, plans: Plan) -> tuple[Floats, Floats]:
        """The running time, dwells included, and the work at the rail under each plan."""
        totals = np.zeros((2, len(plans)))
        _run_all(plans, *self._parts, NO_POINTS, totals)
        return totals[0] + self._dwell, totals[1]


def list_effects(survey: Survey, sites: Sequence[Site]) -> Effects:
    def degrees(site: Site, option: Option) -> float:
        shape = option.built or site.stretch
        return shape.degrees if isinstance(shape, Curve) else 0.0

    def reach(site: Site) -> float:
        if not isinstance(site.stretch, Curve):
            return 0.0
        unbalance = survey.line.unbalance
        curve = superelevated(survey.corridor, site.stretch, unbalance, NO_LIMIT)
        return curve.degrees * curve.max_speed(unbalance) ** 2

    cells = [survey.cells(site.stretch) for site in sites]
    return Effects(
        first=np.array([each.start for each in cells], dtype=np.int64),
        last=np.array([each.stop for each in cells], dtype=np.int64),
        lifts=np.array([site.kind is Kind.PROJECT for site in sites]),
        speed=option_table(sites, ([o.speed for o in site.options] for site in sites)),
        degrees=option_table(sites, ([degrees(site, o) for o in site.options] for site in sites)),
        degrees_today=np.array([degrees(site, site.as_is) for site in sites]),
        reach=np.array([reach(site) for site in sites]),
    )


@compiled
def _run_all(
    plans: Plan,
    effects: Effects,
    cells: Cells,
    footing: Footing,
    track: Track,
    train: Dynamics,
    stops: Floats,
    no_points: Floats,
    totals: Floats,
) -> None:
    for number in range(len(plans)):
        _post_limits(plans[number], effects, cells)
        _lay_track(cells, footing, track)
        plan_braking(track, train.braking)
        for leg in range(len(stops) - 1):
            outcome = drive(track, train, stops[leg], 0.0, stops[leg + 1], np.inf, no_points)
            totals[0, number] += outcome.time
            totals[1, number] += outcome.work


@inlined
def _post_limits(plan: Plan, effects: Effects, cells: Cells) -> None:
    for cell in range(len(cells.limit)):
        cells.limit[cell] = cells.standing[cell]
        cells.lifted[cell] = cells.eased[cell] = 0.0
    for site in range(len(plan)):
        speed = effects.speed[site, plan[site]]
        for cell in range(effects.first[site], effects.last[site]):
            if effects.lifts[site]:
                cells.lifted[cell] = max(cells.lifted[cell], speed)
            else:
                cells.limit[cell] = min(cells.limit[cell], speed)
    for site in range(len(plan)):
        if effects.degrees_today[site] > 0:
            for cell in range(effects.first[site], effects.last[site]):
                sharpest = effects.reach[site] / cells.lifted[cell] ** 2
                degrees = min(effects.degrees[site, plan[site]], sharpest)
                cells.eased[cell] += effects.degrees_today[site] - degrees


@inlined
def _lay_track(cells: Cells, footing: Footing, track: Track) -> None:
    for piece in range(len(track.limit)):
        limit, eased = footing.max_speed, 0.0
        low, high = footing.body[piece, 0], footing.body[piece, 1]
        for cell in range(footing.first[piece], footing.last[piece]):
            limit = min(limit, max(cells.limit[cell], cells.lifted[cell]))
            under = min(high, footing.edges[cell + 1]) - max(low, footing.edges[cell])
            eased += cells.eased[cell] * under
        track.limit[piece] = limit
        track.drag[piece] = footing.drag[piece] - CURVE_DRAG * eased / (high - low)
