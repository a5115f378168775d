"""Look up the names that a user typed among those that a file has."""

from collections.abc import Sequence

from jonesinterp.model.errors import unknown_name


def choose(what: str, wanted: Sequence[str | int] | int, known: dict[str, str]) -> set[str]:
    """Return the names that were asked for, or all of them if none was.

    what: their noun, for the error about an unknown name. known: maps each accepted spelling to
    the name that it stands for. An entry of `wanted` may be a list with commas, unless it is a
    known spelling as it stands, since a name can hold commas too.
    """
    entries = [wanted] if isinstance(wanted, str | int) else wanted
    chosen = set()
    for entry in map(str, entries):
        spellings = [entry] if entry in known else entry.split(",")
        for spelling in spellings:
            if spelling.strip() not in known:
                raise unknown_name(what, spelling, known)
            chosen.add(known[spelling.strip()])
    if not chosen:
        return set(known.values())
    return chosen


def chosen_fields(
    wanted: Sequence[str | int] | int, present: list[int], names: dict[int, str]
) -> set[int]:
    """Return the ids of the fields that were asked for by id or by name, or all if none was.

    present: the ids that have solutions. names: each id's name, where it has one. The fields of a
    mosaic often share a name, which then stands for them all.
    """
    id_spellings = {str(field): str(field) for field in present}
    name_spellings = {names[field]: names[field] for field in present if field in names}
    chosen = choose("field", wanted, name_spellings | id_spellings)
    chosen_names = chosen - id_spellings.keys()  # a name that is also an id means the id
    return {field for field in present if str(field) in chosen or names.get(field) in chosen_names}
