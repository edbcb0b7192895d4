"""The decisions of a study. A *plan* is an array with the number of one option for each site."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from railsim.model import InputError
from railsim.model.errors import did_you_mean, require
from railsim.model.line import Stretch
from railsim.model.upgrade import Segment
from railsim.planning.upgrade.options import (
    SAME_SPEED,
    Option,
    curve_options,
    project_options,
    segment_options,
)
from railsim.planning.upgrade.survey import Survey

Plan = NDArray[np.uint8]
"""One plan, or one in each row."""


class Kind(StrEnum):
    SEGMENT = "segment"
    CURVE = "curve"
    PROJECT = "project"


@dataclass(frozen=True)
class Site:
    """A place where money can be spent. `options` rise in speed.

    `as_is` is the first of them, unless the planner has ruled it out.
    """

    kind: Kind
    name: str
    stretch: Stretch
    options: tuple[Option, ...]
    as_is: Option

    @property
    def label(self) -> str:
        return self.name if self.kind is Kind.PROJECT else f"{self.kind} {self.name}"

    @property
    def forced(self) -> bool:
        return self.options[0] is not self.as_is


def list_sites(survey: Survey, top: float) -> list[Site]:
    """Every segment, curve and project in order of position, for trains no faster than `top`."""
    corridor, line = survey.corridor, survey.line
    sites = [
        _site(Kind.SEGMENT, s.name, s, segment_options(corridor, s, survey.speed[s], top))
        for s in corridor.segments
    ]
    sites += [_site(Kind.PROJECT, p.name, p, project_options(p)) for p in corridor.projects]
    fastest = np.maximum(*survey.posted.values())
    for site in sites:
        cells = survey.cells(site.stretch)
        fastest[cells] = np.maximum(fastest[cells], site.options[-1].speed)
    for number, curve in enumerate(line.curves, start=1):
        useful = min(top, fastest[survey.cells(curve)].max(initial=0.0))
        options = curve_options(corridor, curve, line.unbalance, useful)
        sites.append(_site(Kind.CURVE, str(number), curve, options))
    sites = _apply_rules(survey, sites)
    return sorted(sites, key=lambda site: site.stretch.low + site.stretch.high)


def _site(kind: Kind, name: str, stretch: Stretch, options: list[Option]) -> Site:
    return Site(kind, name, stretch, tuple(options), options[0])


def _apply_rules(survey: Survey, sites: list[Site]) -> list[Site]:
    """Drop the options that `force`, `forbid` and each segment's `min_speed` rule out."""
    corridor = survey.corridor
    forced = _named("force", corridor.force, sites, ())
    forbidden = _named("forbid", corridor.forbid, sites, [work.name for work in corridor.works])
    ruled = []
    for site in sites:
        options = [
            option
            for option in site.options[: 1 if site.label in forbidden else None]
            if not any(work.name in forbidden for work in option.works)
        ]
        if site.label in forced:
            options = options[1:]
            require(
                options,
                f'"{site.label}" is forced, but it is forbidden too, or no work is left that '
                "would let a train run faster there. Take it out of force.",
            )
        if isinstance(site.stretch, Segment) and (least := site.stretch.min_speed):
            options = [option for option in options if option.speed >= least - SAME_SPEED]
            require(
                options,
                f'Segment "{site.name}" cannot be brought to its min_speed, '
                f"{survey.scenario.units.speed(least)}, with these works and trains. Lower it.",
            )
        ruled.append(replace(site, options=tuple(options)))
    return ruled


def _named(rule: str, names: Iterable[str], sites: list[Site], works: Sequence[str]) -> set[str]:
    """The labels of the sites, and the names of the works, that `names` mean."""
    known = {work: work for work in works}
    known |= {site.name: site.label for site in sites if site.kind is Kind.SEGMENT}
    known |= {site.label: site.label for site in sites}
    folded = {name.casefold(): label for name, label in known.items()}
    things = "project, segment, curve or work" if works else "project, segment or curve"
    for name in names:
        if name.strip().casefold() not in folded:
            hint = did_you_mean(name, known) or ' Write names such as "segment 3" or "curve 2".'
            raise InputError(f'Cannot {rule} "{name}": no {things} has that name.{hint}')
    return {folded[name.strip().casefold()] for name in names}


def option_table(sites: Sequence[Site], values: Iterable[Sequence[float]]) -> NDArray[np.float64]:
    """A row of `values` for each site, one for each option, padded with the last."""
    width = max(len(site.options) for site in sites)
    return np.array([[*row, *[row[-1]] * (width - len(row))] for row in values], dtype=np.float64)
