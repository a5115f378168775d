"""Read a QuartiCal store. The scans of a term, field and window are one set."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.quartical import FORMAT
from jonesinterp.formats.quartical.arrays import ZarrArray, open_array, row_chunks
from jonesinterp.formats.quartical.groups import Group, group_paths
from jonesinterp.formats.quartical.terms import NET, chosen_terms, has_fixed_frame, term_types
from jonesinterp.formats.quartical.writer import StoreCopy
from jonesinterp.formats.selection import Selection
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.coordinates import interruptions
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import ALL, Layout, Window
from jonesinterp.model.limits import ascending_axis, check_size
from jonesinterp.model.solutions import apply_flags
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.user_input.names import choose, chosen_fields


def _layout(groups: Sequence[Group]) -> Layout:
    first = groups[0]
    for group in groups:
        alike = group.shape[1:] == first.shape[1:] and group.stations == first.stations
        if not (
            alike and np.array_equal(group.freqs, first.freqs) and group.elements == first.elements
        ):
            raise DataError(
                f"{group.path.name} and {first.path.name} differ in more than their times"
            )
    times = ascending_axis("time", np.concatenate([group.times for group in groups]))
    check_size(
        slots=len(times),
        channels=len(first.freqs),
        stations=len(first.stations),
        directions=first.directions,
    )
    elements = len(first.correlations[first.elements])
    feeds = {"X": "XY", "Y": "XY", "R": "RL", "L": "RL"}.get(first.correlations[0][:1])
    layout = Layout(
        KIND_BY_ELEMENTS[elements], elements, times, np.sort(first.freqs), first.stations
    )
    return replace(layout, feeds=feeds, numbered=True)


def _by_slot(groups: Sequence[Group], label: str) -> Indices:
    return np.repeat([group.label(label) for group in groups], [len(g.times) for g in groups])


def _sets_of_term(term: Path, selection: Selection) -> Iterator[tuple[SolutionSet, list[Group]]]:
    groups = sorted(map(Group.open, group_paths(term)), key=lambda group: group.times[0])
    names = {g.label("FIELD_ID"): str(g.attributes.get("FIELD_NAME", "")) for g in groups}
    fields = chosen_fields(selection.fields, sorted(names), names)
    spws = {str(group.label("DATA_DESC_ID")) for group in groups}
    spws = choose("spw", selection.spws, {spw: spw for spw in sorted(spws)})
    parts: dict[tuple[int, int, int], list[Group]] = {}
    for group in groups:
        field = group.label("FIELD_ID")
        joined = selection.join_fields and field in fields and len(fields) > 1
        scan = group.label("SCAN_NUMBER") * selection.per_scan
        parts.setdefault((-1 if joined else field, group.label("DATA_DESC_ID"), scan), []).append(
            group
        )
    parts = dict(sorted(parts.items()))
    layouts = [_layout(own) for own in parts.values()]
    following = interruptions(
        [(key[1], own.times) for key, own in zip(parts, layouts, strict=True)]
    )
    for ((field, spw, scan), own), layout, others in zip(
        parts.items(), layouts, following, strict=True
    ):
        label = f"{term.name} {'joined fields' if field < 0 else f'field {field}'} spw {spw}"
        directions = tuple(map(str, range(own[0].directions)))
        wanted = choose("direction", selection.directions, {name: name for name in directions})
        in_fields = field < 0 or field in fields
        in_spws = str(spw) in spws
        window = Window(spw, None if field < 0 else field, names.get(field, ""), others)
        found = SolutionSet(
            label + f" scan {scan}" * selection.per_scan,
            replace(layout, window=window, factor=term.name),
            directions if directions[1:] else ("",),
            tuple(
                k for k, name in enumerate(directions) if name in wanted and in_spws and in_fields
            ),
            fields=_by_slot(own, "FIELD_ID"),
            scans=_by_slot(own, "SCAN_NUMBER"),
            passed_over=in_spws and not in_fields,
            members=(term.name,),
        )
        yield found, own


class _Unpacked:
    """A set's arrays in a scratch file, since a chunk is much larger than a block."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self.file = ScratchFile(None)
        shape = sum(len(group.times) for group in groups), *groups[0].shape[1:]
        self.gains = ScratchRows(self.file, shape, complex)
        self.flags = ScratchRows(self.file, shape[:4], bool)
        self.weights = ScratchRows(self.file, shape, np.float32)
        start = 0
        for group in groups:
            self._copy(open_array(group.path / "gains"), self.gains, start)
            self._copy(open_array(group.path / "gain_flags"), self.flags, start)
            has_weights = (group.path / "jhj").is_dir()
            weights = open_array(group.path / "jhj") if has_weights else None
            if weights is not None and weights.shape != group.shape:
                raise DataError(f"{group.path.name} has a jhj of shape {weights.shape}")
            # A term that was loaded and not solved has only zeros.
            if weights is None or not self._copy(weights, self.weights, start, np.real):
                for k in range(start, start + len(group.times)):
                    self.weights[k : k + 1] = np.ones(shape[1:], np.float32)
            start += len(group.times)

    @staticmethod
    def _copy(
        array: ZarrArray, rows: ScratchRows, start: int, part: Callable[..., AnyArray] = np.asarray
    ) -> bool:
        """Returns whether any value is not 0."""
        found = False
        for own in row_chunks(array):
            block = part(array[own])
            rows[start + own.start : start + own.stop] = block
            found = found or bool(block.any())
        return found


class StoreSource:
    format = FORMAT

    def __init__(self, path: Path, selection: Selection) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._unpacked: tuple[int, _Unpacked] | None = None
        self.sets: list[SolutionSet] = []
        self._groups: list[list[Group]] = []
        types = term_types(path)
        chosen = chosen_terms(types, selection.terms)
        for term in chosen:
            for found, groups in _sets_of_term(path / term, selection):
                layout = replace(found.layout, fixed_frame=has_fixed_frame(term, types))
                self.sets.append(replace(found, layout=layout))
                self._groups.append(groups)
        if not any(found.selected for found in self.sets):
            raise DataError("has no gains in both the chosen fields and the chosen spws")
        rest = [f"{name} ({kind})" for name, kind in types.items() if name not in chosen]
        self.notices = [f"left alone: {', '.join(rest)}"] if rest else []
        self._nets = [name for name in types if name.endswith(NET)]

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        with self._lock, blaming(self._path, "cannot be read"):
            if not self._unpacked or self._unpacked[0] != index:
                self.close()
                self._unpacked = index, _Unpacked(self._groups[index])
            unpacked = self._unpacked[1]
        group = self._groups[index][0]
        channels = np.argsort(group.freqs) if (np.diff(group.freqs) < 0).any() else ALL

        def from_file_order(cells: AnyArray) -> AnyArray:
            return cells[:, channels, :, directions, group.elements].transpose(4, 3, 2, 0, 1)

        # In a chain, a term holds an unflagged identity of weight 0 where another is flagged.
        weights = from_file_order(unpacked.weights[times] * ~unpacked.flags[times][..., None])
        gains = from_file_order(unpacked.gains[times]).astype(dtype, order="C")
        layout = self.sets[index].layout
        if layout.kind is Kind.FULL:  # a leakage term has weights off the diagonal alone
            weights = weights.mean(0, keepdims=True)
        return Block(*apply_flags(gains, weights, layout.kind))

    def create(self, paths: Sequence[Path]) -> Writer:
        return StoreCopy(self._path, self.sets, self._groups, self._nets, paths[0])

    def close(self) -> None:
        if self._unpacked:
            self._unpacked[1].file.close()
        self._unpacked = None
