"""List every kind of table that CASA's tasks write, by the subtype in its `table.info`."""

from dataclasses import dataclass
from pathlib import Path

from jonesinterp.formats.casa.tables import table_type
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.errors import DataError


@dataclass(frozen=True)
class Subtype:
    """What the rows of an accepted kind of table hold."""

    kind: Kind
    parameters: int  # CASA's word for the numbers in one solution
    per_channel: bool = False  # or else there is one solution for the whole window
    leakage: bool = False  # the parameters lie off a unit diagonal, and SNR is 1 / PARAMERR
    delays: bool = False  # FPARAM holds them, in nanoseconds


def _pair(name: str, per_channel_name: str, kind: Kind, parameters: int) -> dict[str, Subtype]:
    """Describe a subtype with one solution for each window, and its twin with one per channel."""
    leakage = name.startswith("D")
    return {
        f"{name} Jones": Subtype(kind, parameters, leakage=leakage),
        f"{per_channel_name} Jones": Subtype(kind, parameters, per_channel=True, leakage=leakage),
    }


ACCEPTED = {
    **_pair("J", "Jf", Kind.FULL, 4),
    **_pair("G", "B", Kind.DIAGONAL, 2),
    **_pair("T", "Tf", Kind.SCALAR, 1),
    **_pair("D", "Df", Kind.UNALIGNED, 2),
    **_pair("Dgen", "Dfgen", Kind.UNALIGNED, 2),
    **_pair("DLLS", "DfLLS", Kind.UNALIGNED, 2),
    # These are the same on all antennas, or real, so an alignment would erase or spoil them.
    **_pair("X", "Xf", Kind.UNALIGNED, 1),
    **_pair("Xparang", "Xfparang", Kind.UNALIGNED, 1),
    **_pair("GlinXph", "GlinXphf", Kind.UNALIGNED, 2),
    "K Jones": Subtype(Kind.DIAGONAL, 2, delays=True),
    "KMBD Jones": Subtype(Kind.DIAGONAL, 2, delays=True),
    "Kcross Jones": Subtype(Kind.UNALIGNED, 2, delays=True),
    "Accor Jones": Subtype(Kind.UNALIGNED, 2),
    "SDGAIN_OTFD": Subtype(Kind.UNALIGNED, 2, per_channel=True),
}
_OTHER_CONTENTS = {
    "a value for each baseline": "M Mueller,Mf Mueller,X Mueller,A Mueller,A Noise",
    "the coefficients of a curve": "GSPLINE,BPOLY,EGainCurve,EPowerCurve",
    "the parameters of a fringe fit": "Fringe Jones",
    "position angles": "PosAng Jones",
    "offsets of the antennas' positions or pointings": "KAntPos Jones,EP Jones",
    "a model of the atmosphere": "F Jones,TOpac,TfOpac",
    "temperatures": "B TSYS,G EVLASWPOW",
    "spectra of the sky": "SDSKY_PS,SDSKY_RASTER,SDSKY_OTF",
    "a layout that CASA no longer writes": "LJ Jones",
}
REFUSED = {name: what for what, names in _OTHER_CONTENTS.items() for name in names.split(",")}


def subtype_of(path: Path) -> Subtype:
    """Return what a table holds, and refuse any but the accepted calibration tables."""
    kind, name = table_type(path)
    if kind == "Measurement Set" or (path / "DATA_DESCRIPTION").is_dir():
        raise DataError("is a Measurement Set, not a calibration table")
    if kind != "Calibration":
        raise DataError(f"is a table of type '{kind}', not a calibration table")
    if name in REFUSED:
        raise DataError(
            f"is a {name} table, which does not hold per-antenna Jones matrices but {REFUSED[name]}"
        )
    if name not in ACCEPTED:
        raise DataError(f"is a {name or 'nameless'} table, which is of no type that we know")
    return ACCEPTED[name]
