"""No verb, option, default, JSON key, Python name, cab or CWL input of a release is lost."""

import pytest

from tests.release.recording.facts import ungrouped
from tests.release.recording.releases import RELEASES, V1_0, V1_1
from tests.release.recording.surface import defaults_of, public_functions, topics_of

pytestmark = pytest.mark.slow

SURFACES = {release: release.surface() for release in RELEASES}
LATEST = RELEASES[-1]
# Defaults that are now written differently. `test_python.py` shows that they mean the same.
RESPELLED = {V1_0: {("jonesinterp.regrid", "max_time_gap")}, V1_1: set()}


@pytest.mark.parametrize("topic", topics_of(LATEST))
def test_the_surface_has_only_grown(cli, topic):
    """The latest release's runs include all earlier ones, so they are made once."""
    today = set(topics_of(LATEST)[topic](cli, LATEST))
    lost, newly_required = [], []
    for release in RELEASES:
        if topic not in topics_of(release):
            continue
        released = ungrouped(SURFACES[release][topic])
        subjects = {subject for subject, _ in released}
        current = {(subject, fact) for subject, fact in today if subject in subjects}
        demands = {entry for entry in released | current if entry[1].startswith("requires ")}
        lost += [(release.version, *entry) for entry in sorted(released - current - demands)]
        newly_required += [(release.version, *entry) for entry in sorted(demands - released)]
    assert lost == [], "lost or changed"
    assert newly_required == []


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_the_python_defaults_are_the_same(release):
    functions = public_functions()
    changed = set()
    for name, released in release.defaults().items():
        current = defaults_of(functions[name])
        for keyword, default in released.items():
            if keyword not in current or current[keyword] != default:
                changed.add((name, keyword))
    assert changed == RESPELLED[release]
