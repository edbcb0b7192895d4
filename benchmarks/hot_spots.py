"""The top of a profile, short enough to print under a missed target."""

import cProfile
import pstats
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import railsim

PACKAGE = Path(railsim.__file__).parent
PARTS, FUNCTIONS = 8, 10
STAGES = {
    "_find_and_load": "importing",
    "load_scenario": "reading",
    "make_plan": "planning",
    "verify_plan": "verifying",
    "simulate": "SimPy runs",
    "publish": "summing up and writing",
}
"""By the function that does each. They may overlap: modules are imported when first needed."""


def profile(work: Callable[[], object]) -> str:
    """Shares of the time by stage, by package, then by function. Compiled functions appear whole.

    The profiler slows Python and not compiled code, so it overstates Python's share.
    """
    with cProfile.Profile() as profiler:
        work()
    stats = pstats.Stats(profiler)
    total, parts = stats.total_tt, Counter[str]()
    for (file, _, _), (_, _, own, _, callers) in stats.stats.items():
        if file == "~":  # a built-in is charged to its callers
            for (caller, _, _), (_, _, share, _) in callers.items():
                parts[_package(caller)] += share
        else:
            parts[_package(file)] += own
    stages = Counter[str]()
    for (_, _, function), (_, _, _, whole, _) in stats.stats.items():
        if function in STAGES:
            stages[STAGES[function]] = max(stages[STAGES[function]], whole)
    lines = [
        ", ".join(f"{stage} {whole / total:.0%}" for stage, whole in stages.most_common()),
        ", ".join(f"{part} {own / total:.0%}" for part, own in parts.most_common(PARTS)),
        "   Own  With calls      Calls  Function",
    ]
    costliest = sorted(stats.stats.items(), key=lambda each: -each[1][2])[:FUNCTIONS]
    for (file, _, function), (_, calls, own, whole, _) in costliest:
        place = "" if file == "~" else "/".join(Path(file).parts[-2:]) + ": "
        lines.append(f"{own / total:6.1%}{whole / total:12.1%}{calls:11,}  {place}{function}")
    return "\n".join(lines)


def _package(file: str) -> str:
    path = Path(file)
    if path.is_relative_to(PACKAGE):
        return f"railsim.{Path(path.relative_to(PACKAGE).parts[0]).stem}"
    if "site-packages" in path.parts:
        return path.parts[path.parts.index("site-packages") + 1]
    return "importing" if "importlib" in file else "Python's library"
