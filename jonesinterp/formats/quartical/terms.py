"""Choose the terms of a store, and tell whether others rely on their frames."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jonesinterp.formats.quartical.arrays import read_json
from jonesinterp.formats.quartical.groups import DIAGONAL_TYPES, MATRIX_TYPES, group_paths
from jonesinterp.model.errors import DataError
from jonesinterp.user_input.names import choose

NET = "-net"  # after the joined names of a chain, for its product


def term_types(store: Path) -> dict[str, str]:
    """Return the type of each term, by name, and refuse a directory that is no whole store."""
    if (store / "gains").is_dir() or any(store.glob("*/gains/.zarray")):
        raise DataError("is a part of a QuartiCal store; give the store, and choose with --term")
    terms = [path for path in sorted(store.iterdir()) if any(path.glob("*_*/gains"))]
    if not terms:
        raise DataError("is a zarr store, but not QuartiCal's: it has no term with gains")
    return {
        term.name: str(read_json(group_paths(term)[0] / ".zattrs").get("TYPE")) for term in terms
    }


def chosen_terms(types: Mapping[str, str], wanted: Sequence[str]) -> list[str]:
    """Return the terms to work on: those `wanted`, or else all that hold plain matrices.

    QuartiCal makes the other terms' gains from parameters, so to name one of them is an error.
    """
    named = choose("term", wanted, {name: name for name in types})
    usable = [name for name in types if name in named and types[name] in MATRIX_TYPES]
    refused = [name for name in types if name in named and name not in usable]
    if refused and (wanted or not usable):
        raise DataError(
            f"the term {refused[0]} is of type {types[refused[0]]}, whose gains QuartiCal makes "
            f"from parameters; only {', '.join(MATRIX_TYPES)} are supported"
        )
    return usable


def terms_to_convert(
    types: Mapping[str, str], wanted: Sequence[str], *, as_product: bool
) -> list[str]:
    """Return the terms whose gains are only to be read, which any type allows.

    Unless some are `wanted`, a product has the whole chain, without the nets that repeat it, and
    otherwise those that hold plain matrices go first.
    """
    if wanted:
        named = choose("term", wanted, {name: name for name in types})
        return [name for name in types if name in named]
    chain = [name for name in types if not name.endswith(NET)]
    plain = [name for name in types if types[name] in MATRIX_TYPES]
    return (chain if as_product else plain) or list(types)


def _last_term(net: str, chain: Sequence[str]) -> str:
    """Return the term with whose name that of a product ends."""
    return max((term for term in chain if net.endswith(term)), key=len, default="")


def has_fixed_frame(term: str, types: Mapping[str, str]) -> bool:
    """Tell whether other terms rely on a term's frames, so that it must keep them.

    It may be rotated if nothing follows it on the sky side, or if all terms are diagonal and so
    commute with its frames. Only the name of a net term tells the order of a chain.
    """
    chain = [name for name in types if not name.endswith(NET)]
    if not chain or chain == [term]:
        return False
    nets = [name.removesuffix(NET) for name in types if name.endswith(NET)]
    whole_products = [net for net in nets if sorted(net) == sorted("".join(chain))]
    if term.endswith(NET) and term.removesuffix(NET) in whole_products:
        return False
    if any(_last_term(net, chain) == term for net in whole_products):
        return False
    return not all(types[name].startswith(DIAGONAL_TYPES) for name in (term, *chain))
