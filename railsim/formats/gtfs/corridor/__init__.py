"""The line of stations that a day's trips run along."""
