"""The project list of a plan: where, what, at what cost and to what effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from railsim.model import Curve, Units
from railsim.model.result import Cell, Table
from railsim.model.units import INCH
from railsim.model.upgrade import Segment
from railsim.planning.upgrade.appraisal import Appraisal
from railsim.planning.upgrade.options import Item, Option
from railsim.planning.upgrade.sites import Kind, Site


@dataclass(frozen=True)
class ChosenProject:
    """The works at one site. Costs are present values, positions metres and speeds m/s.

    `reached` is the highest speed of any train there. `worth` is the running time that leaving
    this one project out would add; it is None for a forced one.
    """

    name: str
    kind: Kind
    start: float
    end: float
    old_speed: float
    new_speed: float
    reached: float
    works: tuple[str, ...]
    items: tuple[Item, ...]
    capital: float
    maintenance: float
    worth: float | None

    def summary(self, units: Units) -> dict[str, Any]:
        size = units.distance_size
        return {
            "name": self.name,
            "kind": str(self.kind),
            "start_m": self.start,
            "end_m": self.end,
            f"start_{units.distance_name}": round(self.start / size, 6),
            f"end_{units.distance_name}": round(self.end / size, 6),
            "old_speed_mps": self.old_speed,
            "new_speed_mps": self.new_speed,
            "reached_speed_mps": self.reached,
            "works": list(self.works),
            "capital": self.capital,
            "maintenance": self.maintenance,
            "worth_s": self.worth,
            "forced": self.worth is None,
        }


def list_projects(appraisal: Appraisal) -> list[ChosenProject]:
    """In order of position."""
    study, plan = appraisal.study, appraisal.plan
    if plan is None:
        return []
    without = np.where(np.eye(len(plan) + 1, len(plan), dtype=bool), 0, plan)
    times = study.totals(without, 0).time
    worth = {
        site.label: float(time - times[-1])
        for site, time in zip(study.sites, times[:-1], strict=True)
    }
    projects = [
        ChosenProject(
            site.label,
            site.kind,
            *(site.stretch.low, site.stretch.high),
            *(_speed_today(appraisal, site), option.speed, appraisal.top_speed(site.stretch)),
            _works(site, option, study.scenario.units),
            option.items,
            option.capital,
            option.maintenance * study.corridor.annuity,
            None if site.forced else worth[site.label],
        )
        for site, option in appraisal.chosen
    ]
    return sorted(projects, key=lambda project: project.start)


def _speed_today(appraisal: Appraisal, site: Site) -> float:
    if site.kind is not Kind.PROJECT:
        return site.as_is.speed
    survey, line = appraisal.study.survey, appraisal.study.scenario.line
    low, high = site.stretch.low, site.stretch.high
    speeds = [posted[survey.cells(site.stretch)].min() for posted in survey.posted.values()]
    speeds += [c.max_speed(line.unbalance) for c in line.curves if c.low < high and c.high > low]
    return float(min(speeds))


def _works(site: Site, option: Option, units: Units) -> tuple[str, ...]:
    """The names of the works, with the new shape of a curve."""
    before, after = site.stretch, option.built
    names = tuple(work.name for work in option.works)
    if isinstance(after, Segment):
        return names
    if not (isinstance(before, Curve) and isinstance(after, Curve)):
        return (site.name,)
    cant, radius = after.superelevation, after.radius
    shapes = {
        "superelevation": f"{cant / INCH:.3g} in" if units.imperial else f"{cant * 1e3:.0f} mm",
        "easing": f"{after.degrees:.3g} degrees" if units.imperial else f"{radius:,.0f} m radius",
    }
    return tuple(f"{work.name} to {shapes[work.part]}" for work in option.works)


def project_tables(projects: list[ChosenProject], units: Units) -> list[Table]:
    """The project list, and the estimate behind it."""
    far, fast = units.distance_name, units.speed_name.replace("/", "")

    def row(project: ChosenProject) -> tuple[Cell, ...]:
        speeds = project.old_speed, project.new_speed, project.reached
        return (
            project.name,
            *(round(end / units.distance_size, 3) for end in (project.start, project.end)),
            *(round(speed / units.speed_size) for speed in speeds),
            *(round(project.capital), round(project.maintenance)),
            None if project.worth is None else round(project.worth, 1),
            "; ".join(project.works) or "none needed",
        )

    places = ("project", f"from_{far}", f"to_{far}")
    speeds = tuple(f"{speed}_{fast}" for speed in ("old", "new", "reached"))
    columns = (*places, *speeds, "capital_usd", "maintenance_usd", "worth_s", "works")
    estimate = [
        (p.name, i.work, round(i.quantity, 3), str(i.unit), round(i.capital), round(i.maintenance))
        for p in projects
        for i in p.items
    ]
    priced = ("project", "work", "quantity", "unit", "capital_usd", "yearly_maintenance_usd")
    return [
        Table("projects", "Projects", columns, [row(project) for project in projects]),
        Table("estimate", "Estimate", priced, estimate),
    ]
