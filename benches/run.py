#!/usr/bin/env python3
"""Runs tripledger and the installed peers on the same work, and prints medians and ratios.

Example: python3 benches/run.py --scale 0.1 load commits
"""

import argparse
import importlib
import pkgutil
import tempfile
from pathlib import Path

from bench import ROOT, SHAPES, Bench


def main() -> None:
    measures = [module.name for module in pkgutil.iter_modules([str(ROOT / "benches/measures")])]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", help=f"some of: {', '.join(measures)}; by default all")
    for workload in SHAPES:
        parser.add_argument(f"--{workload}", type=Path, metavar="FILE", help="an RDF file; by default a generated one")
    parser.add_argument("--queries", type=Path, metavar="DIR", help="queries for your files, as WORKLOAD-NAME.rq")
    parser.add_argument("--hierarchy", metavar="IRI", help="a predicate of your --wordnet that leads up a hierarchy")
    parser.add_argument("--runs", type=int, default=3, help="how many runs a median is taken of")
    parser.add_argument("--scale", type=float, default=1.0, help="scales generated data and counts of commits")
    parser.add_argument("--work", type=Path, help="keeps data and stores here, for later runs on the same files")
    arguments = parser.parse_args()
    for unknown in set(arguments.measures) - set(measures):
        parser.error(f"there is no measure {unknown}")

    (ROOT / "target").mkdir(exist_ok=True)
    # Not the system's temporary directory, which may lie in memory, where a sync costs nothing.
    with tempfile.TemporaryDirectory(dir=ROOT / "target") as temporary:
        work = (arguments.work or Path(temporary)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        files = {name: path.resolve() for name in SHAPES if (path := getattr(arguments, name))}
        bench = Bench(work, arguments.runs, arguments.scale, files, arguments.queries, arguments.hierarchy)
        bench.build()
        print("| Measure | tripledger | Beside | Its figure | Ratio |\n|---|--:|---|--:|--:|")
        for name in arguments.measures or measures:
            for row in importlib.import_module(f"measures.{name}").measure(bench):
                print(row, flush=True)


if __name__ == "__main__":
    main()
