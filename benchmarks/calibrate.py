"""How well `calibrate` predicts days that it has not seen, and how long a million rows take.

    python benchmarks/calibrate.py FOLDER [LINE ...]

FOLDER has a folder for each line, with stations.csv, first.csv.gz to learn from and later.csv.gz to
judge on. With `--million`, the first line's records are repeated on later dates up to that size.
"""

import argparse
import datetime as dt
import gzip
import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import railsim


def predict(folder: Path, runs: int, workers: int | None) -> str:
    learned = railsim.calibrate(
        folder / "first.csv.gz", stations=folder / "stations.csv", workers=workers
    ).scenario
    later = railsim.read_records(folder / "later.csv.gz", learned.line)
    result = railsim.stress(learned, runs=runs, observed=later, workers=workers)
    case, seen = result.cases[0], result.observed
    assert seen is not None
    profiles = np.array([case.by_station[..., 0].ravel(), seen.by_station.ravel()])
    profiles = profiles[:, ~np.isnan(profiles).any(axis=0)]
    on_time, delay, knock_on = (
        case.estimates[n].mean for n in ("on_time", "delay_s", "knock_on_s")
    )
    return (
        f"| {folder.name} | {learned.stress.learned_days}, {seen.days} "
        f"| {on_time:.1%}, {seen.on_time:.1%} | {delay:.0f} s, {seen.delay_s:.0f} s "
        f"| {knock_on / delay:.0%} | {np.corrcoef(profiles)[0, 1]:.2f} "
        f"| {np.abs(np.diff(profiles, axis=0)).mean():.0f} s |"
    )


def million(folder: Path, workers: int | None) -> str:
    header, *rows = gzip.decompress((folder / "first.csv.gz").read_bytes()).decode().splitlines()
    dates = {row[:10] for row in rows}
    with tempfile.TemporaryDirectory() as scratch:
        path, copies = Path(scratch, "records.csv"), -(-1_000_000 // len(rows))
        with path.open("w", encoding="utf-8") as file:
            print(header, file=file)
            for copy in range(copies):
                moved = {d: dt.date.fromisoformat(d) + dt.timedelta(weeks=8 * copy) for d in dates}
                file.writelines(f"{moved[row[:10]]}{row[10:]}\n" for row in rows)
        start = time.perf_counter(), time.process_time()
        railsim.calibrate(path, stations=folder / "stations.csv", workers=workers)
    return (
        f"{copies * len(rows):,} rows of {folder.name}: {time.perf_counter() - start[0]:.0f} s, "
        f"{time.process_time() - start[1]:.0f} s of this process's CPU, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("lines", nargs="*", default=["weymouth", "dart", "sligo"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--million", action="store_true")
    given = parser.parse_args()
    if given.million:
        print(million(given.folder / given.lines[0], given.workers))
        return
    print("Pairs are days learned from and judged on, or else predicted and recorded.\n")
    print("| Line | Days | On time | Mean delay | Knock-on | Along the line: r | Mean error |")
    print("|---" * 7 + "|")
    for line in given.lines:
        print(predict(given.folder / line, given.runs, given.workers), flush=True)


if __name__ == "__main__":
    main()
