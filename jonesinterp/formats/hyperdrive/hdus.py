"""Open a FITS file with Astropy, from a handle, since a name could be taken for a URL."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from astropy.io import fits

from jonesinterp.model.errors import DataError

# Limits on what a damaged file can make us read. hyperdrive writes at most seven HDUs.
MOST_HDUS = 64
LARGEST_OTHER = 2**30  # bytes of an HDU other than SOLUTIONS, which is read whole
Hdu = Any  # Astropy's FITS package has no type information


@contextmanager
def hdus_of(file: BinaryIO) -> Iterator[list[Hdu]]:
    """Yield the list of HDUs, once it is sure that the file is long enough for them.

    Their data are read only when asked for.
    """
    length = os.fstat(file.fileno()).st_size
    with warnings.catch_warnings(), os.fdopen(os.dup(file.fileno()), "rb") as handle:
        warnings.simplefilter("ignore")
        handle.seek(0)
        hdus: list[Hdu] = []
        end = 0
        try:
            for hdu in fits.open(handle, memmap=False, disable_image_compression=True):
                place = hdu.fileinfo()
                end = place["datLoc"] + place["datSpan"]
                if end > length or place["datSpan"] < 0:
                    raise DataError(f"is truncated: {hdu.name} needs {end:,} bytes, of {length:,}")
                if len(hdus) >= MOST_HDUS or (hdu.name != "SOLUTIONS" and hdu.size > LARGEST_OTHER):
                    raise DataError(
                        f"too large: it has over {MOST_HDUS} HDUs, or one of over 1 GiB"
                    )
                hdus.append(hdu)
            if end < length:
                raise DataError(
                    f"is truncated or damaged: the header at byte {end:,} is unreadable"
                )
            yield hdus
        except (
            fits.VerifyError,
            AttributeError,
            IndexError,
            AssertionError,
            OverflowError,
        ) as error:
            raise DataError(f"has a damaged FITS header: {error}".splitlines()[0]) from error
