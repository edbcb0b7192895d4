"""Records of real running, as operators keep them."""

from railsim.formats.records.reading import read_records

__all__ = ["read_records"]
