"""What a user can say about a table that the file does not say itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from railsim.model.errors import require


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read one table.

    `columns` maps our column names to the file's, and `stations` the file's station codes to the
    line's names or codes. `where` keeps only rows that hold one of the given values in a column.
    `decimal` and `encoding` settle what the file leaves open. `encoding_setting` is how the user
    would set that, for `decode_file` to advise.
    """

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    stations: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    encoding_setting: str | None = None

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), 'decimal must be "." or ",".')
