"""A damaged file is read, or refused in one line. Seeded."""

import numpy as np
import pytest

from tests.support.formats import write_as
from tests.support.scenes import make_scene

pytestmark = pytest.mark.slow

SCENE = make_scene(slots=3, channels=2, stations=3)
TOKENS = (
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"99999999999",
    b"\n",
    b"\0",
    b"\xff\xff\xff\x7f",
    b" ",
    b"#",
)


def damaged(content, rng, head):
    """Cut, overwrite or insert, half of the time in the first `head` bytes."""
    for _ in range(rng.integers(1, 4)):
        at = rng.integers(min(head, len(content)) + 1 if rng.random() < 0.5 else len(content) + 1)
        token = TOKENS[rng.integers(len(TOKENS))] if rng.random() < 0.6 else rng.bytes(4)
        rest = [b"", content[at:], *[content[at + len(token) :]] * 6][rng.integers(8)]
        content = content[:at] + token * bool(rest) + rest
    return content


@pytest.mark.parametrize(("suffix", "head"), [(".bin", 48), (".solutions", 170), (".fits", 3600)])
def test_a_damaged_file_never_gives_a_traceback(cli, suffix, head):
    rng = np.random.default_rng(0)
    content = (source := write_as(cli.path(suffix), SCENE)).read_bytes()
    codes = set()
    for _ in range(120):
        source.write_bytes(damaged(content, rng, head))
        result = cli.invoke("align", source, "-o", cli.folder / f"out{suffix}", "--overwrite")
        codes.add(result.exit_code)
        if result.exit_code:
            (line,) = result.stderr.splitlines()
            assert str(cli.folder) in line
    assert codes == {0, 1}
