"""Each verb has the protocols that the table in `capabilities` gives it, and no other."""

import re

import pytest

from jonesinterp.verbs.align import AlignSettings
from jonesinterp.verbs.average import AverageSettings
from jonesinterp.verbs.fill import FillSettings
from jonesinterp.verbs.regrid import RegridSettings
from jonesinterp.verbs.shared import capabilities
from jonesinterp.verbs.smooth import SmoothSettings

SETTINGS = {
    "smooth": SmoothSettings,
    "fill": FillSettings,
    "average": AverageSettings,
    "regrid": RegridSettings,
    "align": AlignSettings,
}


@pytest.mark.parametrize("verb", SETTINGS)
def test_the_table_is_true(verb):
    header, *rows = capabilities.__doc__.split("\n\n")[-1].splitlines()
    column = slice(*re.search(verb, header).span())
    settings = SETTINGS[verb]()
    assert settings.why_unchanged
    for row in rows:
        protocol = getattr(capabilities, row.split()[0])
        is_listed = "x" in row[column]
        assert isinstance(settings, protocol) == is_listed, protocol
        assert (protocol in type(settings).__mro__) == is_listed, protocol
