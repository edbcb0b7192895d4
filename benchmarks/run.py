"""Measure railsim against its first release and against SUMO. `make bench` runs this.

It prints each target beside its figure, and then a profile for each target that is missed.
"""

import argparse
import os
import platform
import time

import synthetic
from rows import COLUMNS, OTHERS, WHOLE_DAYS
from versions import FOLDER, RELEASE


def main() -> None:
    measures = WHOLE_DAYS | OTHERS
    parser = argparse.ArgumentParser(description=__doc__)
    usual = f"by default {', '.join(WHOLE_DAYS)}; there are also {', '.join(OTHERS)}"
    parser.add_argument("names", nargs="*", help=f"the rows to measure: {usual}")
    parser.add_argument("--rounds", type=int, default=3, help="for each median (default 3)")
    parser.add_argument("--no-profiles", action="store_true", help="print only the table")
    options = parser.parse_args()
    if unknown := set(options.names) - set(measures):
        parser.error(f"no row is named {min(unknown)}. Choose from {', '.join(measures)}.")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1.")
    synthetic.write_all(FOLDER)
    print(
        f"Against commit {RELEASE}, with Python {platform.python_version()} on {os.cpu_count()} "
        f"cores. Times are CPU time.\nAll lines but up-north-flat are synthetic.\n\n{COLUMNS}"
    )
    started, met, profiles = time.perf_counter(), [], []
    for name in filter((options.names or WHOLE_DAYS).__contains__, measures):
        for row in measures[name](options.rounds):
            print(row.line(name), flush=True)
            met.append(row.met)
            if not row.met and row.profile and not options.no_profiles:
                profiles.append(f"\n{row.measure}\n{row.profile()}")
    minutes = (time.perf_counter() - started) / 60
    print(f"\n{sum(met)} of {len(met)} targets are met. This took {minutes:.1f} min.")
    print(*profiles, sep="\n")


if __name__ == "__main__":
    main()
