"""The wheel holds the whole product, and runs outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for folder in ("railsim", "scenarios"):
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("setup.cfg", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    (wheel,) = source.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    return site


def test_the_wheel_holds_every_file_and_runs_where_it_cannot_write(unpacked, tmp_path):
    for folder, place in (("railsim", "railsim"), ("scenarios", "railsim/scenarios")):
        for file in (ROOT / folder).rglob("*"):
            if file.is_file() and "__pycache__" not in file.parts:
                assert (unpacked / place / file.relative_to(ROOT / folder)).exists(), file

    # A file in the way makes the package's cache folder unwritable, even for root.
    (unpacked / "railsim" / "__pycache__").touch()
    settings = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"PYTHONPATH": str(unpacked), "HOME": str(tmp_path), "XDG_CACHE_HOME": ""}
    command = [sys.executable, "-m", "railsim", "runtime", "up-north-flat", "--json"]
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert json.loads(done.stdout)["running_time_s"] == pytest.approx(4926.9, abs=0.1)
    assert "compil" in done.stderr.lower()
    assert (tmp_path / "outputs/up-north-flat/runtime/report.html").exists()
    assert list(tmp_path.rglob("*.nbi")) or sys.platform == "win32"
