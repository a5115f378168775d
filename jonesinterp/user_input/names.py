"""Look up the names that a user typed among those that a file has."""

import re
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

from jonesinterp.model.errors import unknown_name


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """Return the names that a pattern stands for.

    That is the name itself if there is one. Otherwise `*` is any text, `?` is any one character,
    and `0~3` is the numbers from 0 to 3. Brackets are plain text, since DP3's directions have them.
    """
    if pattern in names:
        return [pattern]
    if ends := re.fullmatch(r"(\d{1,9})\s*~\s*(\d{1,9})", pattern):
        first, last = map(int, ends.groups())
        numbers = (name for name in names if re.fullmatch(r"\d{1,9}", name))
        return [name for name in numbers if first <= int(name) <= last]
    return [name for name in names if fnmatchcase(name, pattern.replace("[", "[[]"))]


def choose(what: str, wanted: Sequence[str | int] | int, known: dict[str, str]) -> set[str]:
    """Return the names that were asked for, or all of them if none was.

    what: their noun, for the error about an unknown name. known: maps each accepted spelling to
    the name that it stands for. An entry of `wanted` may be a list with commas, unless it is a
    known spelling as it stands, since a name can hold commas too. Each may be a pattern.
    """
    entries = [wanted] if isinstance(wanted, str | int) else wanted
    chosen: set[str] = set()
    for entry in map(str, entries):
        spellings = [entry] if entry in known else entry.split(",")
        for spelling in spellings:
            if not (found := matching(spelling.strip(), known)):
                raise unknown_name(what, spelling, known)
            chosen.update(known[each] for each in found)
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
