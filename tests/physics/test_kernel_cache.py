"""A damaged or unwritable cache of compiled kernels costs time, and nothing else."""

import os
import subprocess
import sys

PROGRAM = """
import numpy as np
from railsim.physics.forces import locate
print(locate(np.arange(5.0), 2.5), sum(locate.stats.cache_hits.values()))
"""


def run(cache):
    """The kernel's answer, and whether it came from the cache."""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=settings, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    answer, hits = done.stdout.split()
    return int(answer), hits == "1"


def test_a_damaged_cache_is_made_again(tmp_path):
    assert run(tmp_path) == (2, False)
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"")
    assert run(tmp_path) == (2, False)
    assert run(tmp_path) == (2, True)


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path):
    (tmp_path / "file").write_text("in the way")
    assert run(tmp_path / "file" / "cache")[0] == 2
