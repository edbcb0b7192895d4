"""A damaged or unwritable cache of compiled kernels costs time, and nothing else."""

import os
import subprocess
import sys

PROGRAM = """
import sys
import numpy as np
from railsim.physics.forces import locate
print(locate(np.arange(5.0), 2.5), locate(np.arange(5), 3), len(locate.stats.cache_hits))
print("numba.np.linalg" in sys.modules)
"""


def run(cache):
    """How many of a kernel's two forms came from the cache. Only compiling loads the compiler."""
    settings = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=settings, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    *answers, hits, compiler = done.stdout.split()
    assert (answers, compiler) == (["2", "3"], str(hits != "2"))
    return int(hits)


def test_a_damaged_cache_is_made_again(tmp_path):
    assert run(tmp_path) == 0
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"")
    assert run(tmp_path) == 0
    assert run(tmp_path) == 2
    first, second = sorted(tmp_path.rglob("*.nbc"))
    sound = first.read_bytes()
    second.write_bytes(sound)  # whole, but for other arguments
    first.write_bytes(sound[:1000] + bytes(200) + sound[1200:])  # machine code that still unpickles
    assert run(tmp_path) == 0


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path):
    (tmp_path / "file").write_text("in the way")
    run(tmp_path / "file" / "cache")
