"""The manual's examples run, and its lists agree with the command.

The examples that need other tools are in interop/test_manual.py.
"""

import re
import shutil
import textwrap
from pathlib import Path
from typing import get_args

import pytest

from jonesinterp.cli import command
from jonesinterp.estimation.interface import LeftAlone
from jonesinterp.model.limits import LIMITS
from tests.support.docs import code_blocks, is_quoted_from, run_shell, transcript
from tests.support.h5files import read_axis
from tests.support.paths import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The pages whose shell examples need only the samples.
SELF_CONTAINED = [
    "README.md",
    "docs/commands.md",
    "docs/converting.md",
    "docs/reading-a-run.md",
    "docs/scripting.md",
    "docs/selecting.md",
]
# Options of Stimela, cwltool, Toil and Slurm.
OTHER_PROGRAMS_OPTIONS = {
    "--batchLogsDir",
    "--batchSystem",
    "--jobStore",
    "--no-container",
    "--outdir",
    "--partition",
    "--restart",
    "--retryCount",
    "--workDir",
}


def text_of(name):
    return (ROOT / "docs" / name).read_text()


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", SELF_CONTAINED)
def test_the_shell_examples(folder, page):
    lines = "".join(code_blocks(page, "sh")).splitlines(keepends=True)
    script = "".join(line for line in lines if not line.startswith(("make ", "pip ")))
    done = run_shell(script, folder)
    assert done.returncode == 0, done.stderr
    outputs = re.findall(r"-o (\S+)", script)
    assert outputs
    assert all((folder / name).exists() for name in outputs)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_quotes_and_draws_what_it_shows(folder):
    for line, quoted in transcript("docs/tutorial.md"):
        done = run_shell(f"{line} 2>&1", folder)
        assert done.returncode == 0, done.stdout
        assert not quoted or is_quoted_from(quoted, done.stdout), f"$ {line}\n{done.stdout}"
    shown = re.findall(r"figures/tutorial_(\S+\.png)", text_of("tutorial.md"))
    assert sorted(shown) == sorted(picture.name for picture in folder.glob("*.png"))


@pytest.mark.parametrize(
    ("output", "matches"),
    [
        ("Noise 11% -> 3.9% in\n  CS002HBA and 4 more.", True),
        ("Noise 12% -> 4% in CS002HBA, RS307HBA.", True),
        ("Noise 11% -> 4.4% in CS002HBA.", False),
        ("Noise 11% -> 3.9% in CS003HBA.", False),
        ("Error 11% -> 3.9% in CS002HBA.", False),
    ],
)
def test_a_quotation_may_differ_only_in_its_last_digits(output, matches):
    assert is_quoted_from("Noise 11% -> 3.9% in CS002HBA...", output) == matches


def test_the_sky_model_example(cli):
    model = cli.path(".skymodel")
    lines = re.search(r"(?m)^    FORMAT.*\n.*\n", text_of("formats.md"))[0]
    model.write_text(textwrap.dedent(lines))
    output = cli("regrid", SAMPLES / "fulljones.h5", "--directions", model)
    assert list(read_axis(output, "dir")) == [b"[new]"]


@pytest.mark.slow
def test_the_python_examples(folder, monkeypatch):
    monkeypatch.chdir(folder)
    session = {}
    for block in code_blocks("docs/python.md", "python"):
        exec(block, session)
    assert (folder / "tidy.h5").exists()


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^)#:]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {name}#{anchor}"


def test_every_example_is_one_that_a_test_runs():
    """interop/test_manual.py runs the README's set-up, the recipes and the tutorial's `sh`."""
    run = {
        **{name.removeprefix("docs/"): {"sh"} for name in SELF_CONTAINED},
        "tutorial.md": {"console", "sh"},
        "recipes.md": {"sh"},
        "python.md": {"python"},
        "workflows.md": {"yaml", "json"},
    }
    for page in PAGES:
        assert set(re.findall(r"^```(\w+)", page.read_text(), re.MULTILINE)) <= run.get(
            page.name, set()
        )


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", PAGES[0].read_text())
    assert sorted(listed) == [page.name for page in PAGES[1:]]


def test_the_manual_names_every_option_and_no_other():
    options = {
        name
        for each in (command, *command.commands.values())
        for parameter in each.params
        for name in parameter.opts
        if name.startswith("--")
    }
    named = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", "".join(map(Path.read_text, PAGES))))
    # The manual always writes -o, and Click adds --help by itself.
    assert named - OTHER_PROGRAMS_OPTIONS - {"--help"} == options - {"--output", "--help"}


def test_every_command_has_a_section_and_a_task():
    for name in command.commands:
        assert f"\n## `{name}`\n" in text_of("commands.md")
        assert f"[`{name}`]" in text_of("which-command.md")


def keys_in(value):
    """Return the keys of all objects within some JSON."""
    if isinstance(value, dict):
        return set(value).union(*map(keys_in, value.values()))
    return set().union(*map(keys_in, value)) if isinstance(value, list) else set()


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        "smooth -o out.h5",
        "smooth -o out.h5 --method mean --time 3slots",
        "fill -o out.h5",
        "flag -o out.h5",
        "average -o out.h5 --time all --method robust",
        "regrid -o out.h5 --time-step 2slots",
        "align -o out.h5",
        "adjust -o out.h5 --normalise station",
        "convert -o out.qc",
        "info",
        "compare sample_data/fulljones.h5",
    ],
)
def test_the_manual_names_every_key_of_the_json_report(cli, folder, monkeypatch, arguments):
    monkeypatch.chdir(folder)
    verb, *options = arguments.split()
    report = cli.json(verb, "sample_data/fulljones.h5", *options)
    assert keys_in(report) <= set(re.findall(r"`(\w+)`", text_of("scripting.md")))


def test_the_manual_names_every_reason_for_not_smoothing():
    assert all(f"`{reason}`" in text_of("scripting.md") for reason in get_args(LeftAlone))


def test_the_manual_gives_the_limits_of_a_grid():
    rows = re.findall(r"(?m)^\| (.*) \| ([\d,]+) \|$", text_of("formats.md"))
    listed = {
        name: int(limit.replace(",", "")) for names, limit in rows for name in names.split(", or ")
    }
    assert listed == LIMITS
