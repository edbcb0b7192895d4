"""Install railsim as users do, and run every bundled scenario. `make check-install` runs this.

It makes two new environments outside the checkout: one from the git repository with the newest
libraries, and one from a built wheel with the oldest that `setup.cfg` allows, in which the whole
test suite runs too. It needs the package index and some minutes, so `make test` leaves it out.
"""

import configparser
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    print("$", *command, flush=True)
    subprocess.run(command, cwd=cwd, check=True)


def environment(folder, *requirements):
    run(sys.executable, "-m", "venv", folder, cwd=folder.parent)
    run(folder / "bin/python", "-m", "pip", "install", "--quiet", *requirements, cwd=folder)
    return folder / "bin"


def oldest():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    wanted = setup["options"]["install_requires"] + setup["options.extras_require"]["dask"]
    return wanted.replace(">=", "==").split()


def try_scenarios(programs):
    for scenario in sorted(path.parent.name for path in ROOT.glob("scenarios/*/scenario.toml")):
        if scenario == "midwest-corridor":
            arguments = "upgrade", scenario, "--budget", "60M"
        else:
            arguments = "optimize", scenario, "--time-limit", "3"
        run(programs / "railsim", *arguments, cwd=programs.parent)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        newest = environment(folder / "newest", f"git+{ROOT.as_uri()}")
        try_scenarios(newest)
        run(newest / "pip", "wheel", "--quiet", "--no-deps", f"git+{ROOT.as_uri()}", cwd=folder)
        (wheel,) = folder.glob("*.whl")
        old = environment(folder / "oldest", f"{wheel}[test]", *oldest())
        try_scenarios(old)
        run(old / "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", ROOT, cwd=folder)


if __name__ == "__main__":
    main()
