"""How much input is accepted. Each limit is well above real use, and past it refusal is quick."""

from dataclasses import dataclass

from railsim.model.errors import InputError
from railsim.model.limits import MOST_BLOCKS, MOST_PASSENGERS

_MEGABYTE = 1_000_000


@dataclass(frozen=True)
class Limit:
    """At `most` so many of a `thing`. `fix` tells the user how to get under the limit."""

    most: int
    thing: str
    fix: str

    def check(self, count: float, where: object) -> None:
        """Refuse a `count` past the limit. `where` names the file or key."""
        if count > self.most:
            raise InputError(f"{where}: over the limit of {self.most:,} {self.thing}. {self.fix}")


FILE_BYTES = Limit(100 * _MEGABYTE, "bytes in one file", "Keep only the part that you study.")
UNPACKED_BYTES = Limit(8000 * _MEGABYTE, "bytes unpacked", "Cut it down to the routes you study.")
WORKBOOK_BYTES = Limit(200 * _MEGABYTE, "bytes in an unpacked workbook", "Save the sheet as CSV.")
ROWS = Limit(2_000_000, "rows", "Keep only the rows that you study.")
CELLS = Limit(20_000_000, "cells", "Keep only the rows and columns that you study.")
STATIONS = Limit(1_000, "stations", "Study the line in parts.")
TRAINS = Limit(10_000, "trains", "Keep one service day.")
PASSENGERS = Limit(MOST_PASSENGERS, "passengers", "Check that the table holds one day's trips.")
PERIODS = Limit(1_500, "demand periods", "Use longer periods.")
NESTING = Limit(50, "levels of nesting", "Check that this is the right file.")
TOML_LENGTH = Limit(2_000_000, "characters of TOML", "Move long tables to CSV files.")
YAML_LENGTH = Limit(2_000_000, "characters of YAML", "Keep only the train or path you need.")
YAML_VALUES = Limit(500_000, "values, counting aliases in full", "Use fewer aliases.")
LINE_LENGTH = Limit(20_000, "km of line", "Check the unit of the positions.")
ASPECTS = Limit(100, "aspects", "Check the number.")
BLOCKS = Limit(MOST_BLOCKS, "blocks in one direction", "Check the length and its unit.")
SEGMENTS = Limit(1000, "segments", "Join neighbouring segments that are alike.")
