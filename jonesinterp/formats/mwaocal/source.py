"""Read an MWAOCAL file."""

import os
from collections.abc import Sequence
from pathlib import Path

from jonesinterp.formats.corrections import Corrections, CorrectionsSource
from jonesinterp.formats.mwaocal import FORMAT
from jonesinterp.formats.mwaocal.header import DTYPE, HEADER, parse
from jonesinterp.formats.mwaocal.writer import BinWriter
from jonesinterp.formats.protocol import Writer
from jonesinterp.model.errors import DataError
from jonesinterp.model.layout import Layout


class BinSource(CorrectionsSource):
    """The `Source` of an MWAOCAL file."""

    format = FORMAT

    def _describe(self) -> tuple[Corrections, Layout]:
        self._header = self._file.read(HEADER.size)
        layout = parse(self._header)
        shape = len(layout.times), len(layout.stations), len(layout.freqs)
        corrections = Corrections(self._file.fileno(), HEADER.size, DTYPE, shape)
        extra = os.fstat(self._file.fileno()).st_size - HEADER.size - corrections.size
        if extra > 0:
            raise DataError(f"has {extra:,} bytes more than its header accounts for")
        return corrections, layout

    def create(self, paths: Sequence[Path]) -> Writer:
        """Start an output that may keep this file's times and unchanged cells."""
        return BinWriter(paths[0], self, self._header)
