"""Describe the public surface as a set of (subject, fact) for each of its topics.

A later release may add facts, except those that start with "requires". Only public names are used.
"""

import inspect
from dataclasses import fields
from enum import Enum
from importlib.resources import files

import click
import yaml

import jonesinterp
from jonesinterp import geometry
from jonesinterp.cli import command
from tests.release.recording.releases import V1_1
from tests.release.recording.reports import attribute_facts, notes_facts, report_facts

WORKFLOWS = files("jonesinterp") / "workflows"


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
    functions = {"jonesinterp.Solutions.from_jones": jonesinterp.Solutions.from_jones}
    for module in jonesinterp, geometry:
        exported = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
        functions |= {
            name: value
            for name, value in exported.items()
            if callable(value) and not inspect.isclass(value)
        }
    return functions


def _plain(default):
    if isinstance(default, Enum):
        return default.value
    return list(default) if isinstance(default, tuple) else default


def defaults_of(function):
    """Return the default of each keyword that has one, as YAML can hold it."""
    return {
        name: _plain(parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    }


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


def topics_of(release):
    """Return a function of (cli, release) that yields the facts of each topic."""
    topics = {
        "command": lambda *_: command_facts(),
        "reports": report_facts,
        "python": lambda *_: python_facts(),
        "notes": notes_facts,
        "cabs": lambda *_: cab_facts(),
        "cwl": lambda *_: cwl_facts(),
    }
    if release.offers(V1_1):
        topics["attributes"] = attribute_facts
    return topics
