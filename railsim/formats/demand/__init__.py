"""Demand files: origin-destination trips, and counts of who gets on and off."""

from railsim.formats.demand.counts import read_boardings, read_counts
from railsim.formats.demand.tally import DemandFile, LeftOut
from railsim.formats.demand.trips import demand_text, read_trips

__all__ = ["DemandFile", "LeftOut", "demand_text", "read_boardings", "read_counts", "read_trips"]
