"""What every command's result offers to the terminal, the files, the page and a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any, ClassVar

from railsim.model.assumed_track import track_assumptions
from railsim.model.scenario import Assumption, Scenario

Cell = str | int | float | None

OPERATING_SECTIONS = ("line", "signals", "trains", "dwell", "demand", "service")
"""The sections of a scenario that any run of its trains rests on."""

NOTEBOOK_ROWS = 30


@dataclass(frozen=True)
class Table:
    """Rows ready to show or save. `name` is the file's stem, and columns carry their units."""

    name: str
    title: str
    columns: tuple[str, ...]
    rows: Sequence[Sequence[Cell]]

    def _repr_html_(self) -> str:
        def row(cells: Sequence[Cell], tag: str) -> str:
            texts = (escape("" if cell is None else str(cell)) for cell in cells)
            return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

        hidden = len(self.rows) - NOTEBOOK_ROWS
        caption = escape(self.title) + (f" ({hidden:,} more rows)" if hidden > 0 else "")
        body = "".join(row(cells, "td") for cells in self.rows[:NOTEBOOK_ROWS])
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f"<caption>{caption}</caption>{row(self.columns, 'th')}{body}</table>"
        )


@dataclass(frozen=True)
class KeyFigure:
    """One of the few figures that matter, as text with its unit, beside the baseline's."""

    label: str
    value: str
    baseline: str | None = None


class Result(ABC):
    """The answer to one question about a scenario."""

    command: ClassVar[str]
    scenario: Scenario

    @property
    def ok(self) -> bool:
        """False when the timetable or the search fails its check."""
        return True

    @property
    @abstractmethod
    def verdict(self) -> str:
        """The answer in a sentence."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The result as plain JSON values."""

    def key_figures(self) -> list[KeyFigure]:
        return []

    @property
    def figure_headings(self) -> tuple[str, str]:
        """What the key figures' values and baselines are figures of."""
        return "Result", "Baseline"

    def findings(self) -> list[str]:
        """Sentences that a planner can act on, the most important first."""
        return []

    def tables(self) -> list[Table]:
        return []

    def assumptions(self) -> tuple[Assumption, ...]:
        """The defaults and assumed values on which the answer rests."""
        stated = self.scenario.assumptions_in(*OPERATING_SECTIONS)
        return (*stated, *track_assumptions(self.scenario))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict}>"

    def _repr_html_(self) -> str:
        figures = [(each.label, each.value, each.baseline) for each in self.key_figures()]
        headline = Table("summary", self.verdict, ("Figure", *self.figure_headings), figures)
        tables = [headline, *(table for table in self.tables() if table.rows)]
        return "".join(table._repr_html_() for table in tables)
