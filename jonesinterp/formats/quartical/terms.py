"""Choose the terms of a store, and tell whether others rely on their frames."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jonesinterp.formats.quartical.arrays import read_json
from jonesinterp.formats.quartical.groups import MATRIX_TYPES, group_paths
from jonesinterp.model.errors import DataError
from jonesinterp.user_input.names import choose

NET = "-net"  # after the joined names of a chain, for its product
DIAGONAL_TYPES = "diag_complex", "amplitude", "phase", "delay", "tec", "crosshand_phase"


def term_types(store: Path) -> dict[str, str]:
    if (store / "gains").is_dir() or any(store.glob("*/gains/.zarray")):
        raise DataError("is a part of a QuartiCal store; give the store, and choose with --term")
    terms = [path for path in sorted(store.iterdir()) if any(path.glob("*_*/gains"))]
    if not terms:
        raise DataError("is a zarr store, but not QuartiCal's: it has no term with gains")
    return {
        term.name: str(read_json(group_paths(term)[0] / ".zattrs").get("TYPE")) for term in terms
    }


def chosen_terms(types: Mapping[str, str], wanted: Sequence[str]) -> list[str]:
    """Without names, those that hold matrices of their own are chosen."""
    named = choose("term", wanted, {name: name for name in types})
    usable = [name for name in types if name in named and types[name] in MATRIX_TYPES]
    refused = [name for name in types if name in named and name not in usable]
    if refused and (wanted or not usable):
        raise DataError(
            f"the term {refused[0]} is of type {types[refused[0]]}, whose gains QuartiCal makes "
            f"from parameters; only {', '.join(MATRIX_TYPES)} are supported"
        )
    return usable


def has_fixed_frame(term: str, types: Mapping[str, str]) -> bool:
    """A term may be rotated if nothing follows it on the sky side, or all that may commutes with
    it.

    Only the name of a net term tells the order of a chain.
    """
    chain = [name for name in types if not name.endswith(NET)]
    nets = [name.removesuffix(NET) for name in types if name.endswith(NET)]
    whole = [net for net in nets if sorted(net) == sorted("".join(chain))]
    if chain == [term] or (term.removesuffix(NET) in whole and term.endswith(NET)) or not chain:
        return False
    if any(
        max((own for own in chain if net.endswith(own)), key=len, default="") == term
        for net in whole
    ):
        return False
    return not all(types[name].startswith(DIAGONAL_TYPES) for name in (term, *chain))
