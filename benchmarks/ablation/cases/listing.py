"""Collect the cases of all modules."""

from benchmarks.ablation.cases import (
    from_field,
    from_halves,
    from_limit,
    from_score,
    from_tec,
    harsh,
)


def all_cases(data, folder):
    """Make every case, from the scorers' `data`. Files are written into `folder`."""
    cases = []
    for module in harsh, from_field, from_halves, from_limit, from_score, from_tec:
        made = list(module.cases(data, folder))
        if not made:
            raise SystemExit(f"{data} lacks the inputs of {module.__name__}.")
        cases += made
    assert len({case.name for case in cases}) == len(cases)
    return cases
