"""Write an MWAOCAL file. It has no place for a history."""

from pathlib import Path

import numpy as np

from jonesinterp.formats.corrections import (
    CorrectionsSource,
    CorrectionsWriter,
    channel_count_warnings,
)
from jonesinterp.formats.mwaocal.header import DTYPE, HEADER, header_of
from jonesinterp.formats.protocol import Change


class BinWriter(CorrectionsWriter):
    """The `Writer` of an MWAOCAL file. `header` is that of the source, if there is one.

    `fits_data` says that the channels have been checked against the data's.
    """

    def __init__(
        self,
        path: Path,
        source: CorrectionsSource | None,
        header: bytes | None = None,
        *,
        fits_data: bool = False,
    ) -> None:
        super().__init__(path, HEADER.size, DTYPE, source)
        self._header = header
        self._fits_data = fits_data

    def begin(self, index: int, change: Change) -> None:
        """Prepare the array, and write the header."""
        super().begin(index, change)
        same_slots = self._old and np.array_equal(self._old.times, self._new.times)
        kept = self._header if same_slots else None
        self._file.write(header_of(self._new, kept, may_omit_times=self._old is None))

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Warn if the count of channels is new. The file is complete already."""
        if not self._fits_data:
            self.warnings += channel_count_warnings(self._old, self._new)
