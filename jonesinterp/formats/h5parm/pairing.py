"""Decide which soltabs of a solset belong together, as one factor of the gain."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import h5py

from jonesinterp.formats.h5parm.factor import Factor
from jonesinterp.formats.h5parm.soltab import Soltab, soltabs_in
from jonesinterp.model.errors import DataError

# A soltab's role in the gain, by its type. Several types are synonyms.
GAIN_ROLES = {
    "amplitude": "amplitude",
    "scalaramplitude": "amplitude",
    "phase": "phase",
    "scalarphase": "phase",
}
PARAMETER_ROLES = {
    "tec": "tec",
    "clock": "delay",
    "delay": "delay",
    "rotation": "rotation",
    "commonrotationangle": "rotation",
    "rotationangle": "rotation",
    "rotationmeasure": "rotationmeasure",
}
ROLES = GAIN_ROLES | PARAMETER_ROLES


def is_plain_gain(types: Mapping[str, Mapping[str, str]]) -> bool:
    """Tell whether each solset has just one gain to change, so that clocks and the like are copied.

    `types` has the type of each soltab, by solset and name.
    """
    by_solset = [[ROLES.get(kind) for kind in soltabs.values()] for soltabs in types.values()]
    with_gains = [roles for roles in by_solset if {"amplitude", "phase"} & set(roles)]
    return bool(with_gains) and not any(
        {"tec", "rotation"} & set(roles) or max(map(roles.count, ("amplitude", "phase"))) > 1
        for roles in with_gains
    )


def _groups(
    tables: dict[str, Soltab], roles: Mapping[str, str], *, apart: bool
) -> Iterator[dict[str, Soltab]]:
    """Yield the soltabs of each factor, by role.

    On one grid, a scalar TEC takes a delay and a phase, an amplitude takes a phase, and a scalar or
    diagonal gain takes a rotation. With `apart`, only the halves of a full matrix are paired.
    """
    unpaired = dict(tables)

    def take(role: str, first: Soltab, polarisations: int) -> dict[str, Soltab]:
        """Remove and return the first soltab of this role that can join `first`, if any."""
        for name, table in unpaired.items():
            fits = table.polarisations == polarisations and table.shares_grid_with(first)
            if roles[name] == role and fits and (polarisations == 4 or not apart):
                return {role: unpaired.pop(name)}
        return {}

    for role in "tec", "amplitude", "phase", "delay", "rotation", "rotationmeasure":
        for name in [name for name in unpaired if roles[name] == role]:
            first = unpaired.pop(name)
            group = {role: first}
            if role == "tec" and first.polarisations == 1:
                # These were fitted together, so their errors cancel.
                group |= take("delay", first, 1) | take("phase", first, 1)
            if role == "amplitude":
                group |= take("phase", first, first.polarisations)
            if role in ("amplitude", "phase") and first.polarisations <= 2:
                group |= take("rotation", first, 1)
            yield group


def find_factors(name: str, solset: h5py.Group, chosen: set[str], *, apart: bool) -> list[Factor]:
    """Return the factors that the chosen soltabs make up. `apart` pairs only a matrix's halves."""
    types = soltabs_in(solset)
    roles = {soltab: ROLES[kind] for soltab, kind in types.items() if kind in ROLES}
    if unusable := chosen & (types.keys() - roles.keys()):
        soltab = min(unusable)
        raise DataError(f"{name}/{soltab} is of type {types[soltab]}, which is no factor of a gain")
    tables = {soltab: Soltab.open(solset[soltab]) for soltab in roles if soltab in chosen}
    factors = [Factor(name, group, tuple(group)) for group in _groups(tables, roles, apart=apart)]
    others = {soltab: role for soltab, role in roles.items() if soltab not in chosen}
    return [_complete(factor, solset, roles, others) for factor in factors]


def _complete(
    factor: Factor, solset: h5py.Group, roles: Mapping[str, str], others: Mapping[str, str]
) -> Factor:
    """Read the other half of a full matrix too, and note if other factors rely on the frames."""
    if factor.by_rows and not factor.parameters:
        for soltab, role in others.items():
            if role in GAIN_ROLES and role not in factor.tables:
                half = Soltab.open(solset[soltab])
                if half.polarisations == 4 and half.shares_grid_with(factor.first):
                    return replace(factor, tables=factor.tables | {role: half}, fixed_frame=True)
    # The roles of the solset's other soltabs, which the consumer multiplies with this factor.
    beside = [role for soltab, role in roles.items() if soltab not in factor.names]
    # A scalar phase commutes with everything, and a diagonal one with other diagonal factors.
    if factor.first.polarisations == 4 or {"rotation", "rotationmeasure"} & factor.tables.keys():
        return replace(factor, fixed_frame=factor.is_rotated or bool(beside))
    has_parameters = any(role not in GAIN_ROLES for role in beside)
    return replace(factor, fixed_frame=factor.first.polarisations == 2 and has_parameters)


def partner_notices(factor: Factor, solset: h5py.Group) -> Iterator[str]:
    """Yield a notice if a TEC is changed without its scalar phase or clock, or they without it.

    They were solved together, so their errors cancel.
    """
    roles = factor.tables.keys()
    if factor.first.polarisations != 1 or not roles & {"tec", "delay", "phase"}:
        return
    missing = ({"delay", "phase"} if "tec" in roles else {"tec"}) - roles
    for name, kind in soltabs_in(solset).items():
        if ROLES.get(kind) in missing:
            other = Soltab.open(solset[name])
            if other.polarisations == 1 and other.shares_grid_with(factor.first):
                yield (
                    f"{factor.label} was solved together with {name}, and changing it alone "
                    "can spoil the gain; name both"
                )
