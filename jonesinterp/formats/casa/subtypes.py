"""List every kind of table that CASA's tasks write, by the subtype in its `table.info`."""

from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.formats.casa.tables import table_type
from jonesinterp.geometry.kind import Kind
from jonesinterp.model.axes import Part
from jonesinterp.model.errors import DataError

# The order in which applycal multiplies tables, from the antenna to the sky, however they are
# listed. Those of one type stay as they are listed.
B, K, G, J, D, X, T = range(7)


@dataclass(frozen=True)
class Subtype:
    """What the rows of an accepted kind of table hold."""

    kind: Kind
    parameters: int  # CASA's word for the numbers in one solution
    rank: int  # applycal's order
    per_channel: bool = False  # or else there is one solution for the whole window
    leakage: bool = False  # the parameters lie off a unit diagonal, and SNR is 1 / PARAMERR
    is_approximated: bool = False  # applycal leaves out the terms of second order in the leakage
    delays: bool = False  # FPARAM holds them, in nanoseconds

    @property
    def part(self) -> Part:
        """The part of a Jones matrix that the parameters are."""
        if self.leakage:
            return Part.LEAKAGE
        is_cross_hand = self.kind is Kind.UNALIGNED and self.parameters == 1
        return Part.CROSS_HAND if is_cross_hand else Part.WHOLE


def _pair(
    name: str, per_channel_name: str, kind: Kind, parameters: int, rank: int
) -> dict[str, Subtype]:
    """Describe a subtype with one solution for each window, and its twin with one per channel."""
    subtype = Subtype(kind, parameters, rank, leakage=rank == D, is_approximated=name == "D")
    return {
        f"{name} Jones": subtype,
        f"{per_channel_name} Jones": replace(subtype, per_channel=True),
    }


ACCEPTED = {
    **_pair("J", "Jf", Kind.FULL, 4, J),
    "G Jones": Subtype(Kind.DIAGONAL, 2, G),
    "B Jones": Subtype(Kind.DIAGONAL, 2, B, per_channel=True),
    **_pair("T", "Tf", Kind.SCALAR, 1, T),
    **_pair("D", "Df", Kind.UNALIGNED, 2, D),
    **_pair("Dgen", "Dfgen", Kind.UNALIGNED, 2, D),
    **_pair("DLLS", "DfLLS", Kind.UNALIGNED, 2, D),
    # These are the same on all antennas, or real, so an alignment would erase or spoil them.
    **_pair("X", "Xf", Kind.UNALIGNED, 1, X),
    **_pair("Xparang", "Xfparang", Kind.UNALIGNED, 1, X),
    **_pair("GlinXph", "GlinXphf", Kind.UNALIGNED, 2, X),
    "K Jones": Subtype(Kind.DIAGONAL, 2, K, delays=True),
    "KMBD Jones": Subtype(Kind.DIAGONAL, 2, K, delays=True),
    "Kcross Jones": Subtype(Kind.UNALIGNED, 2, K, delays=True),
    "Accor Jones": Subtype(Kind.UNALIGNED, 2, G),
    "SDGAIN_OTFD": Subtype(Kind.UNALIGNED, 2, G, per_channel=True),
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
