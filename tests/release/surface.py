"""Describe the public surface as a set of (subject, fact) for each of its parts.

A later release may add facts, except those that start with "requires". Only public names are used.
"""

import inspect
from collections import defaultdict
from dataclasses import fields
from importlib.resources import files

import click
import yaml

import jonesinterp
from jonesinterp import geometry
from jonesinterp.cli import command
from tests.release.inputs import SUFFIXES, small_scene, write_input
from tests.support.h5files import write_h5parm

WORKFLOWS = files("jonesinterp") / "workflows"
JSON_TYPES = {
    bool: "boolean",
    int: "number",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
    type(None): "null",
}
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


def _option_facts(option):
    name = max(option.opts, key=len)
    default = option.to_info_dict()["default"]
    if option.is_flag:
        yield f"{name} is a switch, {'on' if default else 'off'} by default"
    else:
        yield f"{name} takes a value"
        if default is not None:
            yield f"{name} defaults to {default}"
    yield from (f"{name} is also {flag}" for flag in option.opts if flag != name)
    yield from (f"{name} accepts {choice}" for choice in getattr(option.type, "choices", ()))
    if option.multiple:
        yield f"{name} repeats"
    if option.required:
        yield f"requires {name}"


def _argument_facts(position, argument):
    yield f"takes argument {position}"
    if argument.nargs == -1:
        yield f"argument {position} repeats"
    if argument.required:
        yield f"requires argument {position}"


def command_facts():
    context = click.Context(command, **command.context_settings)
    verbs = {name: command.get_command(context, name) for name in command.list_commands(context)}
    for name, verb in (verbs | {"jonesinterp": command}).items():
        parameters = verb.get_params(click.Context(verb, context))
        for option in (p for p in parameters if isinstance(p, click.Option)):
            yield from ((name, fact) for fact in _option_facts(option))
        for entry in enumerate((p for p in parameters if isinstance(p, click.Argument)), 1):
            yield from ((name, fact) for fact in _argument_facts(*entry))


def public_functions():
    found = {"jonesinterp.Solutions.from_jones": jonesinterp.Solutions.from_jones}
    for module in jonesinterp, geometry:
        members = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
        found |= {
            name: member
            for name, member in members.items()
            if callable(member) and not inspect.isclass(member)
        }
    return found


def python_facts():
    for module in jonesinterp, geometry:
        yield from ((module.__name__, f"exports {name}") for name in module.__all__)
    yield from (("Kind", f"{kind.name} is {kind.value}") for kind in geometry.Kind)
    for position, field in enumerate(fields(geometry.Mean), 1):
        yield "Mean", f"field {position} is {field.name}"
    for name, function in public_functions().items():
        for position, parameter in enumerate(inspect.signature(function).parameters.values(), 1):
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                yield name, f"takes the keyword {parameter.name}"
                if parameter.default is parameter.empty:
                    yield name, f"requires {parameter.name}"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield name, f"argument {position} is {parameter.name}"


def _key_facts(document):
    """Give each key path with all of its types, so that a new `null` is a change."""
    types = defaultdict(set)

    def visit(path, value):
        types[path].add(next(name for kind, name in JSON_TYPES.items() if isinstance(value, kind)))
        if isinstance(value, dict):
            for key, item in value.items():
                visit(f"{path}.{key}", item)
        elif isinstance(value, list):
            for item in value:
                visit(f"{path}[]", item)

    for key, value in document.items():
        visit(key, value)
    return [f"{path} is {' or '.join(sorted(names))}" for path, names in types.items()]


def _reports(cli):
    for name, suffix in SUFFIXES.items():
        source = write_input(cli.path(suffix))
        for run, line in (WRITING_RUNS | (H5PARM_RUNS if name == "h5parm" else {})).items():
            yield f"{run}{name}", cli.json(*line.split(), source, "-o", cli.path(suffix))
        complete = write_input(cli.path(suffix), gaps=False)
        yield f"fill/no-gaps-{name}", cli.json("fill", complete, "-o", cli.path(suffix))
        yield f"info/{name}", cli.json("info", source)
        yield f"compare/{name}", cli.json("compare", source, complete)
        yield f"plot/{name}", cli.json("plot", source, "-o", cli.path(".svg"))
    scene = small_scene(channels=4).flagging((3, 1, 2))
    band = [write_h5parm(cli.path(".h5"), scene.taking(channels=c)) for c in ([0, 1], [2, 3])]
    for verb in "smooth", "fill", "align":
        yield f"{verb}/band", cli.json(verb, *band, "-o", cli.path())
    referenced = small_scene("diagonal").flagging((..., 4))
    source = cli("align", write_h5parm(cli.path(".h5"), referenced), "--frame", "station:ST001")
    yield "info/referenced", cli.json("info", source)


def report_facts(cli):
    for run, report in _reports(cli):
        yield from ((run, fact) for fact in _key_facts(report))
        yield run, f"says verb {report['verb']}"
        yield run, f"says format {report['format']}"


def notes_facts():
    scene = small_scene().flagging((3, 1, 2))
    solutions = jonesinterp.Solutions.from_jones(scene.jones, scene.times, scene.freqs, scene.good)
    results = {
        "smooth": jonesinterp.smooth(solutions),
        "smooth-mean": jonesinterp.smooth(solutions, method="mean", time="3slots"),
        "fill": jonesinterp.fill(solutions),
        "average": jonesinterp.average(solutions, time="2slots"),
        "regrid": jonesinterp.regrid(solutions, times=scene.times[1:] - 5),
        "align": jonesinterp.align(solutions),
    }
    for run, result in results.items():
        yield from ((run, fact) for fact in _key_facts(result.notes))


def _cab_parameter_facts(side, name, schema):
    yield f"{side} {name} is {schema['dtype']}"
    yield from (f"{name} accepts {choice}" for choice in schema.get("choices", ()))
    yield from (f"{name} has {key}={value}" for key, value in schema.get("policies", {}).items())
    if schema.get("required"):
        yield f"requires {name}"


def cab_facts():
    for name, cab in yaml.safe_load((WORKFLOWS / "cabs.yml").read_text())["cabs"].items():
        yield name, f"runs {cab['command']}"
        for side in "input", "output":
            for entry in cab.get(f"{side}s", {}).items():
                yield from ((name, fact) for fact in _cab_parameter_facts(side, *entry))


def _cwl_types(declared):
    if isinstance(declared, list):
        return [name for choice in declared for name in _cwl_types(choice)]
    if isinstance(declared, str):
        return [declared.removesuffix("?")] + ["null"] * declared.endswith("?")
    if declared["type"] == "enum":
        return [f"'{symbol}'" for symbol in declared["symbols"]]
    return [f"{name}[]" for name in _cwl_types(declared["items"])]


def _cwl_document_facts(document):
    yield f"is a {document['class']}"
    if "baseCommand" in document:
        yield f"runs {' '.join(document['baseCommand'])}"
    for name, entry in document["inputs"].items():
        types = _cwl_types(entry["type"])
        yield from (f"input {name} accepts {kind}" for kind in types if kind != "null")
        if "default" in entry:
            yield f"input {name} defaults to {entry['default']}"
        elif "null" not in types:
            yield f"requires {name}"
    for name, entry in document["outputs"].items():
        types = sorted(set(_cwl_types(entry["type"])) - {"null"})  # it may become optional
        yield f"output {name} is {' or '.join(types)}"


def cwl_facts():
    for path in (WORKFLOWS / "cwl").iterdir():
        if path.name.endswith(".cwl"):
            document = yaml.safe_load(path.read_text())
            yield from ((path.name, fact) for fact in _cwl_document_facts(document))


PARTS = {
    "command": lambda _: command_facts(),
    "reports": report_facts,
    "python": lambda _: python_facts(),
    "notes": lambda _: notes_facts(),
    "cabs": lambda _: cab_facts(),
    "cwl": lambda _: cwl_facts(),
}
