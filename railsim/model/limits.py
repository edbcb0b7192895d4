"""The limits that hold for a scenario however it is made. `formats.limits` has those on files."""

MOST_BLOCKS = 50_000
"""In one direction."""

MOST_PASSENGERS = 20_000_000
