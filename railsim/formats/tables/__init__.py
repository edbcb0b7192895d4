"""The one reader behind every table: CSV, TSV and xlsx, as people save them."""

from railsim.formats.tables.matrices import Matrix, read_matrix
from railsim.formats.tables.options import TableOptions
from railsim.formats.tables.rows import Row, Table, read_table
from railsim.formats.tables.station_codes import read_station_codes
from railsim.formats.tables.stations import StationFinder

__all__ = [
    "Matrix",
    "Row",
    "StationFinder",
    "Table",
    "TableOptions",
    "read_matrix",
    "read_station_codes",
    "read_table",
]
