"""A small sky model for each of DP3's rules, with the source table that DP3 6.6 wrote for it.

`tests/interop/test_sky_models.py` checks these tables against DP3 itself.
"""

PLAIN = "FORMAT = Name, Type, Ra, Dec, I\n"
PATCHES = "FORMAT = Name, Type, Patch, Ra, Dec, I\n"
SPLIT = "FORMAT = Name, rah, ram, ras, decd, decm, decs\n"


def pair(first, second, heading=", , p, 1.5, 0.3\n"):
    """Return a model of the patch p, whose two sources have these fluxes."""
    return f"{PATCHES}{heading}a, POINT, p, 1, 0.5, {first}\nb, POINT, p, 1.1, 0.6, {second}\n"


def source_at(ra, dec):
    return f"{PLAIN}p, POINT, {ra}, {dec}, 1\n"


# Each model has one direction, "[p]". Its position is in radians.
READ_BY_DP3 = {
    "fixed column": (
        "FORMAT = Name, Type=fixed'POINT', Ra, Dec, I\np, 0.41, 0.58, 0.6",
        (0.41, 0.58),
    ),
    "fixed coordinate": ("FORMAT = Name, Ra=fixed'1.2', Dec\np, 0.58", (1.2, 0.58)),
    "default": ("FORMAT = Name, Ra='1.2', Dec\np, , 0.58", (1.2, 0.58)),
    "blanks": ("# (Name Type Ra Dec I) = format\np  POINT 0.41 0.58 1", (0.41, 0.58)),
    "other separators": ("format=name;ra|dec\n'p';0.41 | 0.58", (0.41, 0.58)),
    "only a separator": ("FORMAT = ;\np; POINT; J2000; 0.41; 0.58", (0.41, 0.58)),
    "no format line": ("# A model\np, POINT, 0.41, 0.58, 1", (0.41, 0.58)),
    "later format line": (
        PLAIN + "FORMAT = Name, Type, Dec, Ra\np, POINT, 0.41, 0.58",
        (0.41, 0.58),
    ),
    "comment": (PLAIN + "p, POINT, 0.41, 0.58, 1 # isn't, [read", (0.41, 0.58)),
    "skipped columns": (
        "FORMAT = Name, dummy, dummy, Ra, Dec\np, 'a, b', [[1, 2], 3], 1, 1",
        (1.0, 1.0),
    ),
    "repeated column": ("FORMAT = Name, Ra, Ra, Dec\np, 1, 2, 0.5", (2.0, 0.5)),
    "unit after the last column": ("FORMAT = Name, Ra, Dec\np, 10 deg, 0.5 deg", (0.1745329, 0.5)),
    "exponent in seconds": (source_at("01:33:57.9", "+33.13.5.36e+01"), (0.4099997, 0.5800001)),
    "letters": (source_at("8H12M30.5S", "-0d30m15s"), (2.148973, -0.0087994)),
    "no seconds": (source_at("8:12", "-48.30."), (2.146755, -0.8464847)),
    "whole units": (source_at("8h", "48d"), (2.0943951, 0.837758)),
    "days": (source_at("0.5d", "0.1d"), (3.1415927, 0.6283185)),
    "other units": (source_at("90min", "-1800arcsec"), (0.3926991, -0.0087266)),
    "over a turn": (source_at("360.5deg", ".5"), (6.291912, 0.5)),
    "split angles": (SPLIT + "p, 1, 33, 57.9, -33, 13, 53.6", (0.4099997, -0.5800001)),
    "split with negative minutes": (SPLIT + "p, 1, , , -0, -30, -36", (0.2617994, -0.0089012)),
    "split in other units": ("FORMAT = Name, rad, ram, dech\np, 10, 30, 2", (0.1832596, 0.5235988)),
    "stated position": (pair(3, 1), (1.023851, 0.5244416)),
    "no stated position": (pair(3, 1, ", , p\n"), (1.023851, 0.5244416)),
    "one stated coordinate": (pair(3, 1, ", , p, 1.5\n"), (1.023851, 0.5244416)),
    "empty flux": (pair(3, ""), (1.023851, 0.5244416)),
    "hexadecimal flux": (pair("0x3", 1), (1.023851, 0.5244416)),
    "negative fluxes": (pair(-3, -1), (1.023851, 0.5244416)),
    "fluxes of both signs": (pair(3, -1), (0.9545472, 0.4520573)),
    "one flux of zero": (pair(0, 1), (1.1, 0.6)),
    "fluxes that cancel": (pair(1, -1), (1.5, 0.3)),
    "no flux and no position": (pair(0, 0, ", , p\n"), (0.0, 0.0)),
    "declared twice": (pair(3, 1, ", , p, 1.5, 0.3\n, , p, 1.6, 0.2\n"), (1.6, 0.2)),
    "source named as a patch": (pair(3, 1) + "p, POINT, , 2, 0.1, 1", (2.0, 0.1)),
    "sources of one name": (source_at(1, 0.5) + "p, POINT, 2, 0.1, 1", (2.0, 0.1)),
    "across zero hours": (PATCHES + ",,p\na,,p,23:50:00,1\nb,,p,00:02:00,1", (-0.0174533, 1.0)),
}
