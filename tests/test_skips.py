"""The count of skipped tests that ends `.ci/run`."""

import subprocess
import sys

import pytest

from tests.support.skips import summary

SAMPLE = """
import pytest
def test_passes(): pass
def test_skips(): pytest.skip("no file")
def test_fails_as_expected(): pytest.xfail("known")
"""


@pytest.mark.slow
def test_skips_are_summed_over_reports(tmp_path):
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    report = tmp_path / "report.xml"
    arguments = [sys.executable, "-m", "pytest", f"--junitxml={report}"]
    subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
    assert summary([report, report]) == "Skipped 2 of 6 tests.\n    2  no file"
