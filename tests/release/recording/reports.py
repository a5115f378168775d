"""State facts about the keys of the JSON reports, and about what Python's verbs return.

Each fact is about one named run. None may rest on a choice of the estimator or on the wording of a
message, since those may change.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

import jonesinterp
from tests.release.recording.inputs import (
    FORMATS_NEW_IN_1_1,
    FORMATS_OF_1_0,
    SUFFIXES,
    calm_scene,
    eventful_scene,
    small_scene,
    write_facets,
    write_input,
    write_sky_model,
    write_tec,
)
from tests.release.recording.releases import V1_1
from tests.support.casafiles import write_delays
from tests.support.h5files import write_h5parm

JSON_TYPES = {
    bool: "boolean",
    int: "number",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
    type(None): "null",
}
# The manual lets these keys be null, and the estimator decides when they are.
NULLABLE = {
    "noise": "number",
    "change": "number",
    "error": "number",
    "left_alone": "string",
    "time_s": "number",
    "freq_hz": "number",
}
# These lists may be empty or not, except in the runs that are made to fill them.
SURE_TO_HAVE_ITEMS = {
    "notices": ["plot/h5parm", "plot/casa", "plot/sagecal", "convert/combine"],
    "warnings": ["align/singular", "singular"],
    "events": ["smooth/events", "events"],
    "singular_stations": ["info/singular"],
    "undersampled_stations": ["info/undersampled"],
}
# Those of docs/python.md.
ATTRIBUTES = [
    *("jones", "variance", "parameters", "flags", "times", "freqs"),
    *("stations", "kind", "name", "notes", "history"),
]

WRITING_RUNS = {
    "smooth/": "smooth",
    "smooth/mean-": "smooth --method mean --time 3slots",
    "fill/": "fill",
    "average/": "average --time 2slots",
    "regrid/": "regrid --time-step 0.5slots",
    "align/": "align",
}
H5PARM_RUNS = {
    "smooth/fill-": "smooth --fill --flag-outliers",
    "smooth/widths-": "smooth --time 3slots",
    "average/tangent-": "average --time 2slots --method tangent",
    "average/directions-": "average --over-directions",
    **{f"{name}dry-": f"{line} --dry-run" for name, line in WRITING_RUNS.items()},
}
H5PARM_RUNS_NEW_IN_1_1 = {
    "smooth/errors-": "smooth --errors",
    "smooth/limited-": "smooth --station ST001 --time-range 1..5slots --freq-range ..150MHz",
    "smooth/trusting-": "smooth --no-outliers --no-steps",
    "fill/errors-": "fill --errors --max-error 1e-6",
    "average/robust-": "average --time 4slots --method robust",
    "regrid/errors-": "regrid --time-step 0.5slots --errors",
    "regrid/smooth-": "regrid --time-step 0.5slots --smooth",
    "regrid/nearest-": "regrid --time-step 0.5slots --method nearest",
    "convert/dry-": "convert --dry-run",
}


def key_facts(run, document):
    """Give each key path with all of its types, so that a new `null` is a change."""
    types = defaultdict(set)

    def visit(path, value):
        key = path.rpartition(".")[2]
        types[path].add(next(name for kind, name in JSON_TYPES.items() if isinstance(value, kind)))
        if key in NULLABLE:
            types[path] |= {"null", NULLABLE[key]}
        if isinstance(value, dict):
            for name, item in value.items():
                visit(f"{path}.{name}", item)
        elif isinstance(value, list) and run in SURE_TO_HAVE_ITEMS.get(key, [run]):
            for item in value:
                visit(f"{path}[]", item)

    for key, value in document.items():
        visit(key, value)
    return [(run, f"{path} is {' or '.join(sorted(names))}") for path, names in types.items()]


def _writing(cli, name, source, runs):
    for run, line in runs.items():
        yield f"{run}{name}", cli.json(*line.split(), source, "-o", cli.path(source.suffix))


def _looking(cli, name, source, other):
    yield f"info/{name}", cli.json("info", source)
    yield f"compare/{name}", cli.json("compare", source, other)
    yield f"plot/{name}", cli.json("plot", source, "-o", cli.path(".svg"))


def _every_verb(cli, formats):
    for name, suffix in formats.items():
        source = write_input(cli.path(suffix))
        complete = write_input(cli.path(suffix), gaps=False)
        yield from _writing(cli, name, source, WRITING_RUNS)
        yield from _writing(cli, name, complete, {"fill/no-gaps-": "fill"})
        yield from _looking(cli, name, source, complete)


def _reports_of_1_0(cli):
    yield from _every_verb(cli, FORMATS_OF_1_0)
    yield from _writing(cli, "h5parm", write_input(cli.path(".h5")), H5PARM_RUNS)
    scene = small_scene(channels=4).flagging((3, 1, 2))
    band = [write_h5parm(cli.path(".h5"), scene.taking(channels=c)) for c in ([0, 1], [2, 3])]
    for verb in "smooth", "fill", "align":
        yield f"{verb}/band", cli.json(verb, *band, "-o", cli.path())
    referenced = small_scene("diagonal").flagging((..., 4))
    source = cli("align", write_h5parm(cli.path(".h5"), referenced), "--frame", "station:ST001")
    yield "info/referenced", cli.json("info", source)


def _with_singular_station(scene):
    jones = scene.jones.copy()
    jones[:, :, 4] = 1
    return replace(scene, jones=jones)


def _with_undersampled_station(scene):
    """One station's phase is new in every slot."""
    phases = np.zeros(scene.good.shape)
    phases[:, :, 4] = np.random.default_rng(0).uniform(-np.pi, np.pi, (len(scene.times), 1))
    return scene.times_gain(np.exp(1j * phases))


def _parameter_reports(cli):
    tec = write_tec(cli.path(".h5"))
    yield from _writing(cli, "tec", tec, WRITING_RUNS | {"smooth/errors-": "smooth --errors"})
    yield from _looking(cli, "tec", tec, tec)
    delays = np.arange(5)[:, None] + 0.01 * np.random.default_rng(0).normal(size=(8, 5, 2))
    others = {
        "tec-and-phase": write_tec(cli.path(".h5"), ["tec", "phase"]),
        "rotation": write_tec(cli.path(".h5"), ["rotation"]),
        "delays": write_delays(cli.path(".cal"), "K", small_scene("diagonal", 1), delays),
    }
    for name, source in others.items():
        yield from _writing(cli, name, source, {"smooth/": "smooth"})
        yield f"info/{name}", cli.json("info", source)


def _conversion_reports(cli):
    def converted(suffix, *arguments):
        return cli.json("convert", *arguments, "-o", cli.path(suffix))

    sources = {name: write_input(cli.path(suffix)) for name, suffix in SUFFIXES.items()}
    gains, tec = sources["h5parm"], write_tec(cli.path(".h5"))
    # The grid that the SAGECal file was solved on, and cannot record in full.
    narrow = replace(small_scene(channels=1), freqs=np.array([140e6]))
    narrow = replace(narrow, times=narrow.times[0] + 30.0 * np.arange(8))
    options = {
        "casa": ["--spw", 0],
        "sagecal": ["--like", write_h5parm(cli.path(".h5"), narrow)],
        "mwaocal": ["--like", gains],
    }
    for name, source in sources.items():
        yield f"convert/from-{name}", converted(".h5", source, *options.get(name, []))
    for name in "casa", *FORMATS_NEW_IN_1_1:
        yield f"convert/to-{name}", converted("", gains, "--to", name)
    yield "convert/tec", converted(".h5", tec, "--like", gains)
    yield "convert/combine", converted(".h5", "--combine", gains, tec, "--like", gains)


def _reports_new_in_1_1(cli):
    yield from _every_verb(cli, FORMATS_NEW_IN_1_1)
    yield from _parameter_reports(cli)
    yield from _conversion_reports(cli)
    gains = write_input(cli.path(".h5"))
    yield from _writing(cli, "h5parm", gains, H5PARM_RUNS_NEW_IN_1_1)
    for name in "casa", "quartical":
        source = write_input(cli.path(SUFFIXES[name]))
        yield from _writing(cli, name, source, {"smooth/errors-": "smooth --errors"})
    singular = write_h5parm(cli.path(".h5"), _with_singular_station(small_scene()))
    undersampled = write_h5parm(cli.path(".h5"), _with_undersampled_station(calm_scene()))
    yield "info/singular", cli.json("info", singular)
    yield "info/undersampled", cli.json("info", undersampled)
    runs = {
        "align/singular": [singular],
        "align/page": [gains, "--report", cli.path(".html")],
        "smooth/events": [write_h5parm(cli.path(".h5"), eventful_scene())],
        "smooth/borrowing": [write_facets(cli.path(".h5"), 8, noise=0.1)],
        "regrid/like": [gains, "--like", gains],
        "regrid/directions": [gains, "--directions", write_sky_model(cli.path(".skymodel"))],
    }
    for run, arguments in runs.items():
        verb = run.partition("/")[0]
        yield run, cli.json(verb, *arguments, "-o", cli.path(".h5"))


def report_facts(cli, release):
    """Yield the facts of all the runs that this release can make."""
    reports = dict(_reports_of_1_0(cli))
    if release.offers(V1_1):
        reports |= _reports_new_in_1_1(cli)
    for run, report in reports.items():
        yield from key_facts(run, report)
        yield run, f"says verb {report['verb']}"
        yield run, f"says format {report['format']}"


def _wrapped(scene):
    return jonesinterp.Solutions.from_jones(scene.jones, scene.times, scene.freqs, scene.good)


def _python_results(cli, release):
    """Return the `Solutions` of each run."""
    solutions = _wrapped(small_scene().flagging((3, 1, 2)))
    results = {
        "smooth": jonesinterp.smooth(solutions),
        "smooth-mean": jonesinterp.smooth(solutions, method="mean", time="3slots"),
        "fill": jonesinterp.fill(solutions),
        "average": jonesinterp.average(solutions, time="2slots"),
        "regrid": jonesinterp.regrid(solutions, times=solutions.times[1:] - 5),
        "align": jonesinterp.align(solutions),
    }
    if not release.offers(V1_1):
        return results
    facets = jonesinterp.read(write_facets(cli.path(".h5"), 3))
    (predicted,) = jonesinterp.regrid(facets, directions=write_sky_model(cli.path(".skymodel")))
    (tec,) = jonesinterp.read(write_tec(cli.path(".h5")))
    return results | {
        "events": jonesinterp.smooth(_wrapped(eventful_scene())),
        "singular": jonesinterp.align(_wrapped(_with_singular_station(small_scene()))),
        "align-smoothed": jonesinterp.align(results["smooth"]),
        "average-robust": jonesinterp.average(solutions, time="4slots", method="robust"),
        "average-directions": jonesinterp.average(facets, over_directions=True),
        "regrid-directions": predicted,
        "smooth-tec": jonesinterp.smooth(tec),
    }


def notes_facts(cli, release):
    for run, result in _python_results(cli, release).items():
        yield from key_facts(run, result.notes)


def _described(value):
    if isinstance(value, np.ndarray):
        return f"an array {value.shape} of {value.dtype}"
    if isinstance(value, tuple):
        return f"a tuple of {' or '.join(sorted({type(item).__name__ for item in value}))}"
    return f"a {type(value).__name__}"


def attribute_facts(cli, release):
    """Yield the type of each attribute of `Solutions`. One that is None or empty may be filled."""
    results = _python_results(cli, release)
    for name, suffix in SUFFIXES.items():
        results[f"read-{name}"] = jonesinterp.read(write_input(cli.path(suffix)))[0]
    for run, solutions in results.items():
        for name in ATTRIBUTES:
            value = getattr(solutions, name)
            yield run, f"has {name}"
            if value is not None and not (isinstance(value, tuple) and not value):
                yield run, f"{name} is {_described(value)}"
        for name, values in solutions.parameters.items():
            yield run, f"parameters[{name}] is {_described(values)}"
