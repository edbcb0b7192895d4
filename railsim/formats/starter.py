"""A new scenario folder: a copy of the commented starter, or of another bundled scenario."""

from collections.abc import Iterable
from pathlib import Path

import tomlkit

from railsim.formats.files import FilePath, blame, read_bytes, read_text, write_files
from railsim.formats.overrides import apply_override
from railsim.formats.scenario_reader import SCENARIO_FILE, bundled_scenarios, load_scenario
from railsim.model.errors import did_you_mean, require

STARTER = "starter"


def init(
    folder: FilePath, *, source: str = STARTER, overrides: Iterable[str] = (), force: bool = False
) -> list[Path]:
    """Copy the bundled scenario `source` to `folder`, and return the paths of its files.

    Each of `overrides`, as `section.key=value`, is written into the copy. If any of the files
    exists, nothing is written unless `force` is set.
    """
    bundled = bundled_scenarios()
    require(
        source in bundled,
        f'"{source}" is not a bundled scenario.{did_you_mean(source, bundled)} '
        f"Choose from: {', '.join(bundled)}.",
    )
    paths = sorted(bundled[source].iterdir(), key=lambda path: (path.name != SCENARIO_FILE, path))
    files = {path.name: read_bytes(path) for path in paths if path.is_file()}
    if settings := list(overrides):
        load_scenario(bundled[source], overrides=settings)
        files[SCENARIO_FILE] = _edited(read_text(bundled[source] / SCENARIO_FILE), settings)
    return write_files(folder, files, overwrite=force)


def _edited(text: str, settings: list[str]) -> bytes:
    """The TOML with its comments kept. A value that is set is no longer marked as assumed."""
    document = tomlkit.parse(text)
    for setting in settings:
        with blame(f"--set {setting}"):
            key = apply_override(document, setting)
        for mark in list(document.get("assumed", ())):
            if f"{mark}.".startswith(f"{key}."):
                del document["assumed"][mark]
    return tomlkit.dumps(document).encode()
