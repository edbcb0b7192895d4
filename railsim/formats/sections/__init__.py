"""The sections of `scenario.toml`, one module each.

A module holds a `Section` that lists its keys, `read(reading)` to make its part of the model, and
`write(scenario, writing)` to give its keys back. Defaults live in the model alone.
"""
