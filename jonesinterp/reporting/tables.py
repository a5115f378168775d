"""What `info` and `compare` print."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from jonesinterp.jobs.reports import Report
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.wrapping import WIDTH, counted, percent, wrapped
from jonesinterp.user_input.lengths import AxisName, format_length
from jonesinterp.verbs.compare import CompareResult
from jonesinterp.verbs.info import InfoResult

NAMED_STATIONS = 12


def _axis(count: int, noun: str, step: float | None, axis: AxisName) -> str:
    return counted(count, noun) + (f" of {format_length(step, axis)}" if step else "")


def _grid(found: InfoResult) -> str:
    ends = dict.fromkeys(format_length(freq, "freq") for freq in found.freq_range_hz or ())
    return (
        f"{' and '.join(found.parameters or [found.kind])}, {counted(found.stations, 'station')}, "
        f"{_axis(found.slots, 'slot', found.time_step_s, 'time')}, "
        f"{_axis(found.channels, 'channel', found.freq_step_hz, 'freq')}, "
        + (f"at {' to '.join(ends)}" if ends else "without frequencies")
    )


def _state(found: InfoResult) -> str:
    frames = "no frame" if found.frames == "none" else f"{found.frames} ({found.scramble:.2f})"
    reference = f", referenced to {found.reference}" if found.reference else ""
    return f"flagged {found.flagged:.1%}, noise {percent(found.noise)}, {frames}{reference}"


def _advice(results: Sequence[InfoResult]) -> Iterator[str]:
    if noises := [found.noise for found in results if found.noise is not None]:
        low, high = percent(min(noises)), percent(max(noises))
        spread = f" ({low} to {high})" * (low != high)
        yield f"The noise is {percent(statistics.median(noises))} of the gain{spread}."
    else:
        yield "There are too few samples to measure the noise, so little can be smoothed."
    frames = {found.frames for found in results}
    if "scrambled" in frames:
        yield "The frame is not steady, so element-wise tools would give wrong answers."
    elif "steady" in frames:
        yield "The frame is steady, and will be kept."
    else:
        yield "The values are absolute: there is no frame to keep steady."
    for what, stations in {
        "Dead, and will stay flagged": [found.dead_stations for found in results],
        "With singular matrices, which will be flagged": [r.singular_stations for r in results],
        "Undersampled, so the phase cannot be smoothed in time": [
            found.undersampled_stations for found in results
        ],
    }.items():
        if names := list(dict.fromkeys(name for own in stations for name in own)):
            partly = " (not in every set)" * any(len(own) < len(names) for own in stations)
            yield f"{what}{partly}: {some_of(names, NAMED_STATIONS)}."


def info_lines(path: Path, report: Report[InfoResult]) -> Iterator[str]:
    yield from wrapped(f"{path}: {report.format}")
    results = [entry.result for entry in report.entries if entry.result]
    grid = ""
    for entry, found in zip(report.entries, results, strict=True):
        yield from wrapped(entry.name)
        if grid != (grid := _grid(found)):
            yield from wrapped(grid, 2)
        yield from wrapped(_state(found), 2)
    yield "Before smoothing:"
    for sentence in _advice(results):
        yield from wrapped(sentence, 2)


def comparison_lines(report: Report[CompareResult]) -> Iterator[str]:
    for entry in report.entries:
        if not (found := entry.result):
            continue
        rows = [("station", "difference", "newly flagged", "newly unflagged")]
        for name, own in [*((own.station, own) for own in found.stations), ("all", found)]:
            difference = "-" if own.difference is None else f"{own.difference:.3g}"
            rows.append(
                (printable(name), difference, str(own.newly_flagged), str(own.newly_unflagged))
            )
        width = min(max(len(row[0]) for row in rows), WIDTH - 44)
        yield from wrapped(entry.name)
        for name, *figures in rows:
            if len(name) > width:  # it gets a line of its own
                yield name
                name = ""
            yield "{:{}}{:>12}{:>15}{:>17}".format(name, width, *figures)
