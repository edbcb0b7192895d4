"""The version, apart from the exports so that any module can read it."""

__version__ = "1.0.0"
