"""Headless Chromium, for the tests and the benchmark of report.html."""

import os
import shutil
from pathlib import Path

PROGRAMS = ("chromium", "chromium-browser", "google-chrome")


def launch(playwright):
    """The system's Chromium, else playwright's own; None if there is neither."""
    found = next(filter(None, map(shutil.which, PROGRAMS)), playwright.chromium.executable_path)
    if not Path(found).exists():
        return None
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    flags = ["--disable-background-networking", *["--no-sandbox"] * root]
    return playwright.chromium.launch(executable_path=found, args=flags)
