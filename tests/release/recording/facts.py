"""Store a set of (subject, fact) briefly: each fact once, under all the subjects that share it."""

from collections import defaultdict
from fnmatch import filter as matching


def _abbreviated(names, subjects):
    """Write `*` for all subjects, and `smooth/*` for all of a verb's runs."""
    if names == subjects:
        return "*"
    patterns = {name: f"{name.partition('/')[0]}/*" for name in names if "/" in name}
    whole = {p for p in patterns.values() if names.issuperset(matching(subjects, p))}
    return " ".join(sorted(whole | {name for name in names if patterns.get(name) not in whole}))


def grouped(facts):
    holders = defaultdict(set)
    for subject, fact in facts:
        holders[fact].add(subject)
    subjects = set().union(*holders.values())
    groups = defaultdict(list)
    for fact in sorted(holders):
        groups[_abbreviated(holders[fact], subjects)].append(fact)
    return {
        "subjects": " ".join(sorted(subjects)),
        "groups": [{"of": names, "facts": groups[names]} for names in sorted(groups)],
    }


def ungrouped(record):
    return {
        (subject, fact)
        for group in record["groups"]
        for pattern in group["of"].split()
        for subject in matching(record["subjects"].split(), pattern)
        for fact in group["facts"]
    }
