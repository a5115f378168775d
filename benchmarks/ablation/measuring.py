"""Score the cases in forked workers, which share the inputs that their parent made.

Results map each case's name to its `figures`, by their names in `Figure`. The baseline's also list
the functions that the case `called`. A case that raised an exception has its `failure` instead.
"""

import multiprocessing
import multiprocessing.connection
import os
import sys
import time
import traceback
from contextlib import contextmanager

from benchmarks.ablation.caching import store
from benchmarks.ablation.targets import clear_caches, function_name, recorded_name

WORKERS = 2


def _figures(case):
    return {figure.name: float(value) for figure, value in case.score().items()}


@contextmanager
def _recording_calls():
    """Yield a list which, after the context, names each function of the package that ran in it."""
    namespaces = {}
    called = []

    def record(frame, _event, _argument):
        namespaces[frame.f_code] = frame.f_globals

    clear_caches()  # a cached result would hide the calls that made it
    sys.settrace(record)
    try:
        yield called
    finally:
        sys.settrace(None)
    names = {function_name(namespace, code) for code, namespace in namespaces.items()}
    called += sorted(name for name in names if name.startswith("jonesinterp."))


def score_baseline(cases):
    """Return the results with all parts on."""
    results = {}
    for case in cases:
        with _recording_calls() as called:
            figures = _figures(case)
        results[case.name] = {"figures": figures, "called": called}
    return results


def score_without(switch, cases, baseline):
    """Return the results with a part off, for the cases whose baseline called what is replaced."""
    targets = {recorded_name(path) for path in switch.replacements}
    if None not in targets:  # the use of a constant or a class is not recorded
        cases = [case for case in cases if targets.intersection(baseline[case.name]["called"])]
    results = {}
    with switch.switched_off():
        for case in cases:
            try:
                results[case.name] = {"figures": _figures(case)}
            except Exception:
                results[case.name] = {"failure": traceback.format_exc()}
    return results


def _work(path, score, cpu):
    os.sched_setaffinity(0, {cpu})  # the package takes a thread for each CPU that it may use
    started, cpu_started = time.perf_counter(), time.process_time()
    results = score()
    store(path, results)
    print(
        f"{path.name.rsplit('.', 2)[0]}: {len(results)} cases in "
        f"{time.perf_counter() - started:.0f} s ({time.process_time() - cpu_started:.0f} s of CPU)",
        file=sys.stderr,
    )


def run_in_workers(jobs):
    """Fork a worker for each job. `jobs` maps a file to the function that returns its results."""
    context = multiprocessing.get_context("fork")
    waiting = list(jobs.items())
    free_cpus = sorted(os.sched_getaffinity(0))[:WORKERS]
    running = {}
    while waiting or running:
        while waiting and free_cpus:
            cpu = free_cpus.pop()
            worker = context.Process(target=_work, args=(*waiting.pop(0), cpu), daemon=True)
            worker.start()
            running[worker.sentinel] = worker, cpu
        for sentinel in multiprocessing.connection.wait(running):
            worker, cpu = running.pop(sentinel)
            worker.join()
            free_cpus.append(cpu)
    if missing := [path.name for path in jobs if not path.exists()]:
        raise SystemExit(f"A worker ended without writing {', '.join(missing)}.")
