"""Speed profiles, running times and energy."""
