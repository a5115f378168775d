"""Look up the names that a user gave."""

from collections.abc import Sequence

from jonesinterp.model.errors import unknown_name


def choose(what: str, wanted: Sequence[str | int] | int, known: dict[str, str]) -> set[str]:
    """Look names up in `known`, which maps each accepted spelling to the name that it stands for.

    A name that is not found as it is may be a list with commas. No names means all.
    """
    chosen = set()
    for entry in map(str, [wanted] if isinstance(wanted, str | int) else wanted):
        for name in [entry] if entry in known else entry.split(","):
            if name.strip() not in known:
                raise unknown_name(what, name, known)
            chosen.add(known[name.strip()])
    return chosen or set(known.values())


def chosen_fields(
    wanted: Sequence[str | int] | int, present: list[int], names: dict[int, str]
) -> set[int]:
    """The fields of a mosaic often share a name, which then stands for them all."""
    ids = {str(field): str(field) for field in present}
    named = {names[field]: names[field] for field in present if field in names}
    chosen = choose("field", wanted, named | ids)
    by_name = chosen - ids.keys()
    return {field for field in present if str(field) in chosen or names.get(field) in by_name}
