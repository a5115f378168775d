"""Describe the command to Stimela and to CWL. Run this module to rewrite the shipped files."""

import click
import yaml

from jonesinterp.cli import command
from jonesinterp.cli.looking import PICTURE_TYPES
from tests.support.paths import ROOT

FOLDER = ROOT / "jonesinterp" / "workflows"
HEADER = "# Written by `make workflows` from the command's options. Do not edit.\n"
WRITTEN = "output", "report"
STIMELA_TYPES = {
    "boolean": "bool",
    "int": "int",
    "double": "float",
    "string": "str",
    "path": "URI",
}


def _type(parameter):
    if isinstance(parameter.type, click.Path):
        return "path"
    numbers = {
        click.types.BoolParamType: "boolean",
        click.IntRange: "int",
        click.FloatRange: "double",
    }
    return next(
        (name for kind, name in numbers.items() if isinstance(parameter.type, kind)), "string"
    )


def _is_list(parameter):
    return parameter.multiple or parameter.nargs == -1


def _flag(parameter):
    return max(parameter.opts, key=len)


def _summary(verb):
    return verb.help.splitlines()[0]


def cab(verb):
    entry = {
        "info": _summary(verb),
        "command": f"jonesinterp {verb.name}",
        "policies": {"prefix": "--"},
    }
    for parameter in verb.params:
        dtype = STIMELA_TYPES[_type(parameter)]
        schema = {"dtype": f"List[{dtype}]" if _is_list(parameter) else dtype}
        if isinstance(parameter, click.Argument):
            schema |= {"required": True, "policies": {"positional": True, "repeat": "list"}}
        else:
            schema |= {"info": parameter.help, "required": parameter.name == "output"}
            schema |= {"policies": {"repeat": "repeat"}} if _is_list(parameter) else {}
        if isinstance(parameter.type, click.Choice):
            schema["choices"] = list(parameter.type.choices)
        side = "outputs" if parameter.name in WRITTEN else "inputs"
        entry.setdefault(side, {})[_flag(parameter).removeprefix("--")] = schema
    return entry


def tool(verb):
    inputs, outputs = {}, {"report": {"type": "stdout"}}
    for position, parameter in enumerate(verb.params):
        kind = "string" if parameter.name in WRITTEN else _type(parameter)
        types = ["File", "Directory"] if kind == "path" else [kind]
        if isinstance(parameter.type, click.Choice):
            types = [{"type": "enum", "symbols": list(parameter.type.choices)}]
        binding = {"position": position}
        if isinstance(parameter, click.Argument):
            # One path, or several for a band.
            entry = {"type": types + [{"type": "array", "items": "File"}] * _is_list(parameter)}
        else:
            prefix = {"prefix": _flag(parameter)}
            if _is_list(parameter):
                types = [{"type": "array", "items": kind, "inputBinding": prefix}]
            else:
                binding |= prefix
            entry = {
                "doc": parameter.help,
                "type": kind if parameter.name == "output" else ["null", *types],
            }
        # The output `report` is the standard output, and an id cannot stand twice.
        name = "html_report" if parameter.name == "report" else parameter.name
        inputs[name] = entry | {"inputBinding": binding}
    if "output" in inputs:
        outputs["result"] = {
            "type": ["null"] * ("dry_run" in inputs) + ["File", "Directory"],
            "outputBinding": {"glob": "$(inputs.output)"},
        }
    if "html_report" in inputs:
        outputs["page"] = {"type": "File?", "outputBinding": {"glob": "*.html"}}
    if verb.name == "plot":
        pictures = {"glob": [f"*{suffix}" for suffix in PICTURE_TYPES]}
        outputs["pages"] = {"type": "File[]", "outputBinding": pictures}
    return {
        "cwlVersion": "v1.2",
        "class": "CommandLineTool",
        "doc": _summary(verb),
        "baseCommand": ["jonesinterp", verb.name],
        "stdout": f"{verb.name}.report",
        "inputs": inputs,
        "outputs": outputs,
    }


def expected_files():
    """Map each shipped file to the text that it should have."""
    documents = {
        FOLDER / "cwl" / f"{name}.cwl": tool(verb) for name, verb in command.commands.items()
    }
    cabs = {f"jonesinterp-{name}": cab(verb) for name, verb in command.commands.items()}
    documents[FOLDER / "cabs.yml"] = {"cabs": cabs}
    return {
        path: HEADER + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
        for path, document in documents.items()
    }


if __name__ == "__main__":
    for target, text in expected_files().items():
        target.write_text(text)
