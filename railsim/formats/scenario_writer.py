"""Writing a scenario as an ordinary, commented folder that reads back equal."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from railsim.formats.files import FilePath, write_files
from railsim.formats.scenario_reader import FORMAT, SCENARIO_FILE, SECTIONS
from railsim.formats.sections import assumed
from railsim.formats.sections.context import REMARKS, Writing, describe, look_up
from railsim.formats.sections.fields import Frame, printable
from railsim.model import Scenario

LINE_WIDTH = 100
COMMENT_COLUMN = 32

_EXPLANATIONS = {
    "units": 'how results are shown: "metric" or "imperial"',
    "line.speed_limit": "wherever speed_limits gives no other",
    "line.unbalance": "cant deficiency allowed in curves",
    "line.single_track": "both directions share one track here",
    "line.loops": "where trains can pass on single track",
    "line.junctions": "flat junctions, where trains join or leave the line",
    "signals.aspects": "Clear needs one free block fewer than this",
    "signals.block_length": "from the first station of each direction",
    "signals.sight_time": "a driver reads a signal this long before passing it",
    "signals.release_time": "for a freed block to show at the signals",
    "signals.caution_speeds": "with one free block ahead, then two",
    "signals.passing_wait": "longest wait for a late train that should go first",
    "dwell.minimum": "a station's min_dwell replaces it",
    "dwell.per_boarding": "for the whole train, all doors together",
    "demand.window": "when passengers reach the platform",
    "demand.window_follows_trains": "shift the window by each station's all-stop time",
    "demand.wait_weight": "a minute's wait, in minutes of riding",
    "service.running_margin": "added to a leg that ends at a call with no time",
    "service.turnaround": "the least time for a unit to reverse",
    "service.link_trains": "an arrival with no vehicle forms the next departure",
    "service.rounding": "each time stands for a working time within this step",
    "assumed": "These values are not known facts, and every result that rests on one says so.\n"
    "When you put in the real value, delete its line here.",
}


def save_scenario(scenario: Scenario, folder: FilePath, *, force: bool = False) -> list[Path]:
    """Write `scenario.toml` and its tables to `folder`, and return their paths.

    `load_scenario` reads them back equal. If any of the files exists, nothing is written unless
    `force` is set.
    """
    return write_files(folder, scenario_files(scenario), overwrite=force)


def scenario_files(
    scenario: Scenario,
    *,
    heading: str = "",
    comments: Mapping[str, str] | None = None,
    after: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """The text of each of a scenario's files, by name.

    `heading` opens the TOML file. `comments` are by dotted key or section, and `after` gives the
    lines that close a section, even an empty one. All three are written as comments.
    """
    writing = Writing(Frame(scenario.line, scenario.units))
    units = "imperial" if scenario.units.imperial else "metric"
    document: dict[str, Any] = {"format": FORMAT, "name": scenario.name, "units": units}
    document |= {name: module.write(scenario, writing) for name, module in SECTIONS.items()}
    notes = [each for each in scenario.assumptions if each.key not in REMARKS]
    defaults = {
        each.key
        for each in notes
        if each.reason == "default" and describe(look_up(document, each.key)) == each.value
    }
    document["assumed"] = assumed.write((e for e in notes if e.reason != "default"), document)
    layout = _Layout(_EXPLANATIONS | dict(comments or {}), after or {}, defaults)
    lines = [*_commented(heading), *[""] * bool(heading), *layout.table((), document)]
    return {SCENARIO_FILE: "\n".join(lines) + "\n", **writing.files}


@dataclass(frozen=True)
class _Layout:
    """TOML lines. A key in `defaults` is commented out, so that it stays a stated default."""

    comments: Mapping[str, str]
    after: Mapping[str, str]
    defaults: set[str]

    def table(self, path: tuple[str, ...], table: dict[str, Any]) -> Iterator[str]:
        dotted = ".".join(path)
        inner = {key: value for key, value in table.items() if _has_header(path, key, value)}
        own = {key: v for key, v in table.items() if key not in inner and v is not None}
        if path and (own or dotted in self.after or (len(path) > 1 and not inner)):
            yield ""
            yield from _commented(self.comments.get(dotted, ""))
            # A section of hints alone is not opened, so that one can be added anywhere in the file.
            hints_only = len(path) == 1 and not own
            yield "# " * hints_only + f"[{'.'.join(map(_key, path))}]"
        elif path and inner and dotted in self.comments:
            yield ""
            yield from _commented(self.comments[dotted])
        for key, value in own.items():
            yield from self._entry(".".join((*path, key)), _key(key), value)
        yield from _commented(self.after.get(dotted, ""))
        for key, value in inner.items():
            yield from self.table((*path, key), value)

    def _entry(self, dotted: str, key: str, value: Any) -> Iterator[str]:
        text, comment = f"{key} = {_inline(value)}", self.comments.get(dotted, "")
        if dotted in self.defaults:
            text, comment = f"# {text}", f"the default; {comment}".removesuffix("; ")
        if isinstance(value, list) and (len(text) > LINE_WIDTH or _holds_tables(value)):
            yield from _commented(comment)
            rows = [f"{key} = [", *(f"    {_inline(row)}," for row in value), "]"]
            yield from (f"# {row}" for row in rows) if dotted in self.defaults else rows
            return
        beside = f"{text:{COMMENT_COLUMN}} {' '.join(_commented(comment))}".rstrip()
        if "\n" in comment or len(beside) > LINE_WIDTH:
            yield from (*_commented(comment), text)
        else:
            yield beside


def _has_header(path: tuple[str, ...], key: str, value: Any) -> bool:
    """Sections and train types have a `[header]`, as does a table too long for one line."""
    if not isinstance(value, dict):
        return False
    return path in ((), ("trains",)) or len(f"{key} = {_inline(value)}") > LINE_WIDTH


def _holds_tables(values: list[Any]) -> bool:
    return any(isinstance(each, dict) for each in values)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {_inline(v)}" for key, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomlkit.item(printable(value) if isinstance(value, str) else value).as_string()


def _key(key: str) -> str:
    return key if key.isascii() and key.replace("-", "_").isidentifier() else _inline(key)


def _commented(text: str) -> list[str]:
    return [f"# {printable(line)}".rstrip() for line in text.splitlines()]
