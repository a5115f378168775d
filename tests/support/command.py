"""Drive the command as the tests need to."""

import itertools
import json

from click.testing import CliRunner

from jonesinterp.cli import command
from tests.support.paths import fingerprint


class Cli:
    """Runs the real command in this process. Every run checks that the input is left untouched."""

    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()

    def invoke(self, *arguments):
        return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)

    def path(self, suffix=""):
        return self.folder / f"file{next(self._numbers)}{suffix}"

    def __call__(self, verb, source, *options):
        """Run a verb that must succeed. Returns its output, and keeps its report."""
        output, before = self.path(source.suffix), fingerprint(source)
        self.result = self.invoke(verb, source, "-o", output, "--json", *options)
        assert self.result.exit_code == 0, self.result.stderr
        assert fingerprint(source) == before
        self.report = json.loads(self.result.stdout)
        return output

    def json(self, *arguments):
        result = self.invoke(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def refusal(self, verb, source, *options):
        """Run a verb that must refuse in one line that names the file, and write nothing."""
        before = sorted(self.folder.iterdir())
        output = self.path(source.suffix)
        result = self.invoke(verb, source, "-o", output, *options)
        assert result.exit_code == 1, result.stderr
        assert len(result.stderr.splitlines()) == 1
        assert source.name in result.stderr or output.name in result.stderr
        assert sorted(self.folder.iterdir()) == before
        return result.stderr
