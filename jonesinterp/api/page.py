"""Write the HTML page of `--report`, for solutions that are in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from jonesinterp.api.calls import Call, fingerprint
from jonesinterp.api.inputs import OneOrMore, as_list, check_same_layout, counterparts, in_memory
from jonesinterp.api.warning import warn_of
from jonesinterp.formats.selection import PathLike
from jonesinterp.jobs.output import Outputs, publish_with_report
from jonesinterp.jobs.reports import Entry, FlagShares, Outline, Report
from jonesinterp.jobs.suffixes import page_suffix_warnings
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.python.arguments import checked
from jonesinterp.model.solutions import Solutions, on_stations
from jonesinterp.pipeline.entries import unchanged_warnings
from jonesinterp.verbs.shared.settings import Result

NOT_ONE_STEP = (
    "the noise and the expected error are not shown for {}, since 'before' was not the input of "
    "the function that returned 'after'"
)


@dataclass(frozen=True)
class _Pair:
    """Solutions before and after, and the call that made one from the other, if any did."""

    before: Solutions
    after: Solutions
    call: Call | None = None

    def entry(self) -> Entry[Result]:
        """Return what the verb reported, or else what can be counted from the two."""
        if self.call:
            return self.call.entry
        layout = self.after.layout
        flags = FlagShares.of([self.before], self.after)
        return Entry(
            self.after.name, None, Outline.of(layout, layout), flags, field_name=layout.field_name
        )

    @property
    def steps(self) -> str:
        """The calls that lie between the two, as far as their histories tell."""
        calls = self.after.history
        if calls[: len(self.before.history)] == self.before.history:
            calls = calls[len(self.before.history) :]
        return ", then ".join(call.partition("; ")[0] for call in calls)


def _unrelated_pair(before: Solutions, after: Solutions) -> _Pair:
    """Pair solutions of one kind. They may differ in their grids, and in some of their stations."""
    if set(before.stations).isdisjoint(after.stations):
        raise DataError(f"'{after.name}' has no station in common with '{before.name}'")
    before = on_stations(before, after.layout.roster)
    on_new_grid = replace(before, layout=before.layout.on_grid(after.times, after.freqs))
    check_same_layout(on_new_grid, after)
    return _Pair(before, after)


def _pairs(befores: Sequence[Solutions], afters: Sequence[Solutions]) -> list[_Pair]:
    """Pair each of `afters` with the input of its verb, or else by name or by place."""
    by_fingerprint = {fingerprint(before): before for before in befores}
    pairs = []
    for index, after in enumerate(afters):
        call = after.last_call
        if isinstance(call, Call) and call.input_fingerprint in by_fingerprint:
            before = by_fingerprint[call.input_fingerprint]
            pairs.append(_Pair(before, after, call))
        else:
            pairs.append(_unrelated_pair(counterparts(afters, befores)[index], after))
    return pairs


def _report_on(pairs: Sequence[_Pair], entries: list[Entry[Result]], path: Path) -> Report[Result]:
    notices = [notice for pair in pairs for notice in pair.before.notes.get("notices", ())]
    if unrelated := [repr(pair.after.name) for pair in pairs if not pair.call]:
        notices.append(NOT_ONE_STEP.format(some_of(unrelated)))
    call = pairs[0].call
    warnings = unchanged_warnings(entries, call.settings) if call else []
    return Report("", list(dict.fromkeys(notices)), entries, warnings=warnings, outputs=[path])


@checked
def report(path: PathLike, before: OneOrMore, after: OneOrMore, *, overwrite: bool = False) -> None:
    """Write an HTML page that shows each station's solutions before and after a change.

        report("smooth.html", solutions, smooth(solutions))

    `before` and `after` are each one `Solutions`, or a list. If a function such as `smooth` made
    `after` directly from `before`, the page is the one that the command's `--report` writes.
    Otherwise it shows the change and the flags, but no noise or expected error.

    The page needs no network. An existing file is replaced only with `overwrite=True`.
    """
    from jonesinterp.reporting.page import Page  # the library of its template is slow to load

    pairs = _pairs(as_list(before), as_list(after))
    page = Page(
        Path(path),
        "; ".join(dict.fromkeys(pair.steps for pair in pairs if pair.steps)),
        keep_frames=all(pair.call and pair.call.settings.changes_only_frames for pair in pairs),
    )
    with Outputs([], overwrite=overwrite) as outputs, in_memory() as workspace:
        outputs.check(page.path)
        page.expect(len(pairs))
        entries = [pair.entry() for pair in pairs]
        for pair, entry in zip(pairs, entries, strict=True):
            page.see(entry, pair.before, pair.after, workspace)
        publish_with_report(_report_on(pairs, entries, page.path), outputs, page)
    warn_of(Report("", (), [], warnings=page_suffix_warnings(page.path)))
