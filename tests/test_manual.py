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
    script = "".join(
        block for block in code_blocks(page, "sh") if "sample_data" in block or "eval" in block
    )
    done = run_shell(script, folder)
    assert done.returncode == 0, done.stderr
    outputs = re.findall(r"-o (\S+)", script)
    assert outputs
    assert all((folder / name).exists() for name in outputs)


def test_the_python_examples(folder, monkeypatch):
    monkeypatch.chdir(folder)
    for block in code_blocks("docs/python.md", "python"):
        exec(block, {})
    assert (folder / "tidy.h5").exists()


def test_every_link_leads_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
