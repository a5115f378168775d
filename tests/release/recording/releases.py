"""The releases that are pinned, and their records."""

import tarfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

RECORDS = Path(__file__).parents[1] / "records"


@dataclass(frozen=True)
class Release:
    version: str
    commit: str
    digest: str  # SHA-1 of the package's Python files, in the order of their paths
    archive: str  # of the files that it wrote

    def __str__(self):
        return self.version

    @property
    def folder(self):
        return RECORDS / self.version

    def offers(self, other):
        """Tell whether this release has all that the other has, being the same or a later one."""
        return RELEASES.index(self) >= RELEASES.index(other)

    def surface(self):
        """Return the facts of each topic, as `facts.grouped` stored them."""
        return yaml.safe_load((self.folder / "surface.yml").read_text())

    def defaults(self):
        """Return the default of each keyword of each public function."""
        return yaml.safe_load((self.folder / "defaults.yml").read_text())

    def values(self):
        """Return the arrays of `values`, by name."""
        return dict(np.load(self.folder / "values.npz"))

    def unpack(self, folder):
        """Put the files that the release wrote into a folder, and return that."""
        with tarfile.open(self.folder / self.archive) as archive:
            archive.extractall(folder, filter="data")
        return folder


# The record of 1.0.0 omits one fact: that `regrid --max-time-gap` showed 10slots as its default. It
# still means that without `--like`, as `test_smoothing.py` checks.
V1_0 = Release("1.0.0", "69ddef9", "22fcc3dcb0441b7061a10baa83f18a6603370b27", "written.tar.gz")
V1_1 = Release("1.1.0", "7c9894c", "849a2d0260bebf90731b85d4bd6b72a86439c530", "written.tar.xz")
RELEASES = [V1_0, V1_1]
