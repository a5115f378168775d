"""Describe the command to Stimela and to CWL. Run this module to rewrite the shipped files."""

import click
import yaml

from jonesinterp.cli import command
from jonesinterp.cli.looking import PICTURE_TYPES
from jonesinterp.runtime.memory import DEFAULT_MEMORY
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
# What a job reserves beyond `--memory`, for a run's excess over its budget and for the runner's
# own worker. docs/workflows.md has the measurements.
ALLOWANCE_MIB = 512
# Exit codes 1 and 2 are the command's refusals. Any other, such as a signal's, fails the job, so
# that the runner retries it.
RECORD_FAILURE = """\
name=$1
shift
jonesinterp "$@" 2>messages.log
code=$?
cat messages.log >&2
case $code in 1 | 2) ;; *) exit $code ;; esac
reason=$(grep '^Error: ' messages.log || tail -n 1 messages.log)
reason=${reason#Error: }
printf 'FAILED %s: %s\\n' "$name" "${reason#*/"$name": }" >"$name.failed"
"""


class _Script(str):
    """Text that is written as a block, line for line."""


yaml.SafeDumper.add_representer(
    _Script, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style="|")
)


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


def _resources(inputs):
    """Return the fields that tie a job's reservation to its options, and the inputs they add.

    CWL has no arithmetic without JavaScript, so the shell subtracts the allowance. These arguments
    come first, so the inputs `threads` and `memory` override them. The reservation is a hint,
    because a tool's requirement would override that of a user's workflow.
    """
    reserved, arguments, added = {}, [], {}
    if "threads" in inputs:
        reserved["coresMin"] = "$(inputs.threads)"
        arguments.append({"position": -1, "prefix": "--threads", "valueFrom": "$(runtime.cores)"})
        added["threads"] = inputs["threads"] | {
            "doc": "The cores to reserve and use. [default: those that the runner gives, usually 1]"
        }
    if "memory" in inputs:
        reserved["ramMin"] = "$(inputs.memory_mib)"
        budget = rf"\$(($(inputs.memory_mib) - {ALLOWANCE_MIB}))MiB"
        arguments.append(
            {"position": -1, "prefix": "--memory", "valueFrom": budget, "shellQuote": False}
        )
        added["memory_mib"] = {
            "doc": f"The MiB to reserve. The memory budget is {ALLOWANCE_MIB} MiB less, unless "
            "`memory` is given.",
            "type": "int",
            "default": DEFAULT_MEMORY // 2**20 + ALLOWANCE_MIB,
        }
    fields = {
        "requirements": {"ShellCommandRequirement": {}},
        "hints": {"ResourceRequirement": reserved},
        "arguments": arguments,
    }
    return fields if reserved else {}, added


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
    resources, resource_inputs = _resources(inputs)
    return {
        "cwlVersion": "v1.2",
        "class": "CommandLineTool",
        "doc": _summary(verb),
        "baseCommand": ["jonesinterp", verb.name],
        "stdout": f"{verb.name}.report",
        **resources,
        "inputs": inputs | resource_inputs,
        "outputs": outputs,
    }


def forgiving_tool(verb):
    """Return a tool for which a refused input is an output, `failure`, and no error."""
    plain = tool(verb)
    label = {
        "doc": "What to call the input if it fails.",
        "type": "string",
        "inputBinding": {"position": -3},
    }
    failure = {"type": "File?", "outputBinding": {"glob": "$(inputs.label).failed"}}
    return plain | {
        "doc": f"As {verb.name}.cwl, but a refusal gives the output `failure` and no `result`.",
        "baseCommand": ["sh", "-c", _Script(RECORD_FAILURE), "sh"],
        "arguments": [{"position": -2, "valueFrom": verb.name}, *plain["arguments"]],
        "inputs": {"label": label} | plain["inputs"],
        "outputs": plain["outputs"] | {"failure": failure},
    }


def expected_files():
    """Map each shipped file to the text that it should have."""
    documents = {
        FOLDER / "cwl" / f"{name}.cwl": tool(verb) for name, verb in command.commands.items()
    }
    documents[FOLDER / "cwl" / "try-smooth.cwl"] = forgiving_tool(command.commands["smooth"])
    cabs = {f"jonesinterp-{name}": cab(verb) for name, verb in command.commands.items()}
    documents[FOLDER / "cabs.yml"] = {"cabs": cabs}
    return {
        path: HEADER + yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=100)
        for path, document in documents.items()
    }


if __name__ == "__main__":
    for target, text in expected_files().items():
        target.write_text(text)
