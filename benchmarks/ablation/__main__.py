"""Switch off each part in turn, and print the factors by which the figures then grow.

A largest factor near 1 means that the part earns nothing. A smallest factor below 1 means that it
does harm there. Each tuned constant is then halved and doubled.
Results are cached under build/ablation, until the package or the cases change.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.ablation import table
from benchmarks.ablation.caching import Cache, load
from benchmarks.ablation.constants import FACTORS, switches_of_constants, tuned_constants
from benchmarks.ablation.measuring import run_in_workers, score_baseline, score_without
from benchmarks.ablation.switches import SWITCHES
from benchmarks.ablation.targets import package_modules, resolve
from tests.support.paths import ROOT, SHARED

PAGE = ROOT / "docs" / "architecture.md"
ALL_SWITCHES = SWITCHES | switches_of_constants()


def parse_arguments():
    """Return the arguments. What would fail after the long run is refused now."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ablation", description=__doc__)
    parser.add_argument(
        "--scorers",
        type=Path,
        default=SHARED,
        metavar="FOLDER",
        help="holds the scorers in tools/ and their inputs in data/ (default: %(default)s)",
    )
    parser.add_argument("--details", action="store_true", help="also list each change of 5%%")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument(
        "--only", nargs="+", choices=ALL_SWITCHES, metavar="NAME", help="of: %(choices)s"
    )
    choice.add_argument("--write", action="store_true", help=f"put the table into {PAGE.name}")
    arguments = parser.parse_args()
    if not (arguments.scorers / "tools" / "field.py").exists():
        parser.error(f"{arguments.scorers} has no tools/field.py; name the folder with --scorers")
    try:
        for name in arguments.only or ALL_SWITCHES:
            for path in ALL_SWITCHES[name].replacements:
                resolve(path)
        if arguments.write:
            table.with_table(PAGE.read_text(), "")
    except (LookupError, ValueError) as error:
        parser.error(str(error))
    return arguments


def make_cases(scorers, folder):
    """Return all cases. Their files are written into `folder`."""
    sys.dont_write_bytecode = True  # the scorers' folder is not ours
    sys.path.append(str(scorers / "tools"))
    from benchmarks.ablation.cases.listing import all_cases

    started = time.perf_counter()
    cases = all_cases(scorers / "data", folder)
    print(f"made {len(cases)} cases in {time.perf_counter() - started:.0f} s", file=sys.stderr)
    return cases


def measure(scorers, names):
    """Return the baseline's results, and each switch's. Only what the cache lacks is run."""
    package_modules()  # now, so that an edit during the run does not reach the workers
    cache = Cache(scorers)
    paths = {name: cache.path_of(name, ALL_SWITCHES[name]) for name in names}
    missing = [name for name in names if not paths[name].exists()]
    if missing or not cache.baseline.exists():
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            cases = make_cases(scorers, Path(folder))
            if not cache.baseline.exists():
                run_in_workers({cache.baseline: partial(score_baseline, cases)})
            score = partial(score_without, cases=cases, baseline=load(cache.baseline))
            run_in_workers({paths[name]: partial(score, ALL_SWITCHES[name]) for name in missing})
    return load(cache.baseline), {name: load(path) for name, path in paths.items()}


def report_failures(name, results):
    """Show the first exception, since the fault may lie in the replacement itself."""
    failures = [result["failure"] for result in results.values() if "failure" in result]
    if failures:
        print(f"{name}: {len(failures)} cases failed, as in\n{failures[0]}", file=sys.stderr)


def main():
    arguments = parse_arguments()
    baseline, results = measure(arguments.scorers.resolve(), arguments.only or list(ALL_SWITCHES))
    changes = {name: table.changes(baseline, results[name]) for name in results}
    for name in results:
        report_failures(name, results[name])
        if arguments.details:
            print(f"{name}\n\n{table.details(changes[name])}")
    if arguments.only:
        summary = table.summary(
            [(ALL_SWITCHES[name].description, changes[name]) for name in results]
        )
    else:
        parts = [(switch.description, changes[name]) for name, switch in SWITCHES.items()]
        constants = [
            (name, value, *(changes[f"{name}.{word}"] for word in FACTORS))
            for name, value in tuned_constants().items()
        ]
        summary = f"{table.summary(parts)}\n{table.sensitivities(constants)}"
    print(summary, end="")
    if arguments.write:
        PAGE.write_text(table.with_table(PAGE.read_text(), summary))


if __name__ == "__main__":
    main()
