"""Word what `info` and `compare` print."""

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from jonesinterp.jobs.reports import Report
from jonesinterp.model.errors import some_of
from jonesinterp.reporting.escaping import printable
from jonesinterp.reporting.summary import IN_PART, KINDS, dead_polarisation_lines
from jonesinterp.reporting.wrapping import WIDTH, counted, percent, wrapped
from jonesinterp.user_input.lengths import AxisName, format_length
from jonesinterp.verbs.compare import CompareResult
from jonesinterp.verbs.info import InfoResult

NAMED_STATIONS = 12  # in one sentence; the others are only counted
FIGURES_WIDTH = 12 + 15 + 17  # of the three columns after the station's, in a comparison


def _axis(count: int, noun: str, step: float | None, axis: AxisName) -> str:
    return counted(count, noun) + (f" of {format_length(step, axis)}" if step else "")


def _grid(result: InfoResult) -> str:
    ends = dict.fromkeys(format_length(freq, "freq") for freq in result.freq_range_hz or ())
    return (
        f"{' and '.join(result.parameters or [KINDS[result.kind]])}, "
        f"{counted(result.stations, 'station')}, "
        f"{_axis(result.slots, 'slot', result.time_step_s, 'time')}, "
        f"{_axis(result.channels, 'channel', result.freq_step_hz, 'freq')}, "
        + (f"at {' to '.join(ends)}" if ends else "without frequencies")
    )


def _state(result: InfoResult) -> str:
    frames = "no frame"
    if result.frames != "none":
        frames = f"frame {result.frames} (it moves by {result.scramble:.2f})"
    reference = f", referenced to {result.reference}" if result.reference else ""
    return f"flagged {result.flagged:.1%}, noise {percent(result.noise)}, {frames}{reference}"


def _advice(results: Sequence[InfoResult]) -> Iterator[str]:
    """Yield what to know before smoothing: the noise, the frame, and the stations in trouble."""
    if noises := [result.noise for result in results if result.noise is not None]:
        low, high = percent(min(noises)), percent(max(noises))
        spread = f", and ranges from {low} to {high}" if low != high else ""
        yield f"The noise is {percent(statistics.median(noises))} of the gain (rms){spread}."
    else:
        yield "There are too few solutions to measure the noise, so nothing can be smoothed."
    frames = {result.frames for result in results}
    if "scrambled" in frames:
        yield (
            "The frame, which all stations share, changes between neighbouring solutions. Tools "
            "that smooth each element alone would give wrong answers."
        )
    elif "steady" in frames:
        yield "The frame, which all stations share, is steady and will be kept."
    else:
        yield "The values are absolute: there is no frame to keep steady."
    for what, by_set in {
        "Flagged throughout, and will stay so": [result.dead_stations for result in results],
        "With singular matrices, which will be flagged": [
            result.singular_stations for result in results
        ],
        "With a phase that changes too much between slots to be smoothed": [
            result.undersampled_stations for result in results
        ],
    }.items():
        if names := list(dict.fromkeys(name for in_set in by_set for name in in_set)):
            in_all_sets = all(len(in_set) >= len(names) for in_set in by_set)
            partly = "" if in_all_sets else IN_PART
            yield f"{what}{partly}: {some_of(names, NAMED_STATIONS)}."
    dead = [each for result in results for each in result.dead_polarisations]
    yield from dead_polarisation_lines(dead, NAMED_STATIONS)


def info_lines(path: Path, report: Report[InfoResult]) -> Iterator[str]:
    """Yield each entry's grid and state, and then advice on all. A repeated grid is left out."""
    yield from wrapped(f"{path}: {report.format}")
    results = [entry.result for entry in report.entries if entry.result]
    previous_grid = ""
    for entry, result in zip(report.entries, results, strict=True):
        yield from wrapped(entry.title)
        grid = _grid(result)
        if grid != previous_grid:
            yield from wrapped(grid, 2)
        previous_grid = grid
        yield from wrapped(_state(result), 2)
    yield "Before smoothing:"
    for sentence in _advice(results):
        yield from wrapped(sentence, 2)


def comparison_lines(report: Report[CompareResult]) -> Iterator[str]:
    """Yield a table for each entry, with a row for each station and one for all."""
    for entry in report.entries:
        result = entry.result
        if not result:
            continue
        rows = [("station", "difference", "newly flagged", "newly unflagged")]
        by_station = [(figures.station, figures) for figures in result.stations]
        for name, figures in [*by_station, ("all", result)]:
            difference = "-" if figures.difference is None else f"{figures.difference:.3g}"
            counts = str(figures.newly_flagged), str(figures.newly_unflagged)
            rows.append((printable(name), difference, *counts))
        width = min(max(len(row[0]) for row in rows), WIDTH - FIGURES_WIDTH)
        yield from wrapped(entry.title)
        for name, difference, flagged, unflagged in rows:
            if len(name) > width:  # it gets a separate line
                yield name
                name = ""
            yield f"{name:{width}}{difference:>12}{flagged:>15}{unflagged:>17}"
