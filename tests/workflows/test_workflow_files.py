import pytest

from tests.support.workflow_files import expected_files


@pytest.mark.parametrize(
    ("path", "text"), expected_files().items(), ids=[p.name for p in expected_files()]
)
def test_the_shipped_file_is_in_step_with_the_options(path, text):
    assert path.read_text() == text, "run `make workflows`"
