"""The manual's examples run. Those that need other tools are in interop/test_manual.py."""

import re
import shutil

import pytest

from tests.support.docs import code_blocks, run_shell
from tests.support.paths import ROOT, SAMPLES


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    return tmp_path


@pytest.mark.interop
@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_the_shell_examples(folder, page):
    lines = "".join(code_blocks(page, "sh")).splitlines(keepends=True)
    script = "".join(line for line in lines if not line.startswith(("make ", "pip ")))
    done = run_shell(script, folder)
    assert done.returncode == 0, done.stderr
    outputs = re.findall(r"-o (\S+)", script)
    assert outputs
    assert all((folder / name).exists() for name in outputs)


def test_the_python_examples(folder, monkeypatch):
    monkeypatch.chdir(folder)
    session = {}
    for block in code_blocks("docs/python.md", "python"):
        exec(block, session)
    assert (folder / "tidy.h5").exists()


def test_every_link_leads_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^)#:]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, f"{page.name}: {name}#{anchor}"


def test_every_example_is_one_that_a_test_runs():
    """The README's set-up and the recipes are run by interop/test_manual.py."""
    run = {
        "README.md": {"sh"},
        "commands.md": {"sh"},
        "recipes.md": {"sh"},
        "python.md": {"python"},
        "workflows.md": {"yaml", "json"},
    }
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        assert set(re.findall(r"^```(\w+)", page.read_text(), re.MULTILINE)) <= run.get(
            page.name, set()
        )
