"""Read a QuartiCal store. The scans of a term, field and window are one set."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from jonesinterp.formats.protocol import Block, SolutionSet, Writer
from jonesinterp.formats.quartical import FORMAT
from jonesinterp.formats.quartical.arrays import ZarrArray, open_array, row_chunks
from jonesinterp.formats.quartical.groups import MATRIX_TYPES, Group, group_paths
from jonesinterp.formats.quartical.terms import (
    NET,
    chosen_terms,
    has_fixed_frame,
    term_types,
    terms_to_convert,
)
from jonesinterp.formats.quartical.writer import StoreCopy
from jonesinterp.formats.selection import Selection, SharedSelection
from jonesinterp.geometry.arrays import AnyArray, Indices
from jonesinterp.geometry.flags import apply_flags
from jonesinterp.geometry.kind import KIND_BY_ELEMENTS, Kind
from jonesinterp.model.axes import Axis, Polarisations, Roster
from jonesinterp.model.coordinates import interruptions
from jonesinterp.model.errors import DataError, blaming
from jonesinterp.model.layout import ALL, Layout, Window
from jonesinterp.model.limits import ascending_axis, check_size
from jonesinterp.runtime.storage import ScratchFile, ScratchRows
from jonesinterp.user_input.names import choose, chosen_fields

JOINED = -1  # in the place of a field's id, for the fields that are joined


def _layout(groups: Sequence[Group]) -> Layout:
    """Return the layout of groups that follow each other in time, and are otherwise alike."""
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
    return Layout(
        KIND_BY_ELEMENTS[elements],
        Polarisations(elements, feeds),
        Axis(times),
        Axis(np.sort(first.freqs)),
        Roster.of(first.stations, numbered=True),
    )


def _by_slot(groups: Sequence[Group], label: str) -> Indices:
    """Return an id such as FIELD_ID for each slot of the groups."""
    return np.repeat([group.label(label) for group in groups], [len(g.times) for g in groups])


class _SetKey(NamedTuple):
    """What the groups of one set share."""

    field: int  # or `JOINED`
    spw: int
    scan: int  # 0 unless scans are kept apart


def _groups_by_set(
    groups: Sequence[Group], joined: set[int], *, per_scan: bool
) -> dict[_SetKey, list[Group]]:
    """Sort a term's groups into sets, in the order of their keys."""
    by_set: dict[_SetKey, list[Group]] = {}
    for group in groups:
        field = group.label("FIELD_ID")
        scan = group.label("SCAN_NUMBER")
        key = _SetKey(
            JOINED if field in joined else field,
            group.label("DATA_DESC_ID"),
            scan if per_scan else 0,
        )
        by_set.setdefault(key, []).append(group)
    return dict(sorted(by_set.items()))


def _sets_of_term(term: Path, selection: Selection) -> Iterator[tuple[SolutionSet, list[Group]]]:
    """Yield each set of a term, with its groups in the order of time."""
    all_groups = sorted(map(Group.open, group_paths(term)), key=lambda group: group.times[0])
    field_names = {
        group.label("FIELD_ID"): str(group.attributes.get("FIELD_NAME", "")) for group in all_groups
    }
    fields = chosen_fields(selection.fields, sorted(field_names), field_names)
    spws = {str(group.label("DATA_DESC_ID")) for group in all_groups}
    spws = choose("spw", selection.spws, {spw: spw for spw in sorted(spws)})
    joined = fields if selection.join_fields and len(fields) > 1 else set()
    by_set = _groups_by_set(all_groups, joined, per_scan=selection.per_scan)
    layouts = {key: _layout(groups) for key, groups in by_set.items()}
    interrupting = interruptions([(key.spw, layout.times) for key, layout in layouts.items()])
    for (key, groups), other_times in zip(by_set.items(), interrupting, strict=True):
        field = None if key.field < 0 else key.field
        owner = "joined fields" if field is None else f"field {field}"
        label = f"{term.name} {owner} spw {key.spw}"
        if selection.per_scan:
            label += f" scan {key.scan}"
        directions = tuple(map(str, range(groups[0].directions)))
        wanted = choose("direction", selection.directions, {name: name for name in directions})
        selected = tuple(k for k, name in enumerate(directions) if name in wanted)
        in_fields = field is None or field in fields
        in_spws = str(key.spw) in spws
        window = Window(key.spw, field, field_names.get(key.field, ""), other_times)
        solution_set = SolutionSet(
            label,
            replace(layouts[key], window=window, factor=term.name),
            directions if len(directions) > 1 else ("",),
            selected if in_spws and in_fields else (),
            fields=_by_slot(groups, "FIELD_ID"),
            scans=_by_slot(groups, "SCAN_NUMBER"),
            in_unselected_field=in_spws and not in_fields,
            table_names=(term.name,),
        )
        yield solution_set, groups


def _left_out(types: Mapping[str, str], chosen: Sequence[str]) -> tuple[str, ...]:
    """Warn of the terms of the chain that are neither chosen nor within a chosen net."""
    nets = [name.removesuffix(NET) for name in chosen if name.endswith(NET)]
    chain = [name for name in types if not name.endswith(NET)]
    missing = [
        name for name in chain if name not in chosen and not any(name in net for net in nets)
    ]
    return (f"the output lacks the terms {', '.join(missing)} of the store.",) if missing else ()


class _Unpacked:
    """One set's arrays, decompressed into a scratch file, since a chunk is much larger than a
    block.
    """

    def __init__(self, index: int, groups: Sequence[Group]) -> None:
        self.index = index  # of the set
        self.file = ScratchFile(None)
        shape = sum(len(group.times) for group in groups), *groups[0].shape[1:]
        self.gains = ScratchRows(self.file, shape, complex)
        self.flags = ScratchRows(self.file, shape[:4], bool)
        self.weights = ScratchRows(self.file, shape, np.float32)
        start = 0
        for group in groups:
            self._copy(open_array(group.path / "gains"), self.gains, start)
            self._copy(open_array(group.path / "gain_flags"), self.flags, start)
            # In a term that is made from parameters, the weights are those of the parameters.
            has_weights = (group.path / "jhj").is_dir() and group.attributes["TYPE"] in MATRIX_TYPES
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
        array: ZarrArray,
        rows: ScratchRows,
        start: int,
        convert: Callable[..., AnyArray] = np.asarray,
    ) -> bool:
        """Copy an array to the rows from `start` on, and return whether any value is not 0."""
        any_nonzero = False
        for chunk in row_chunks(array):
            block = convert(array[chunk])
            rows[start + chunk.start : start + chunk.stop] = block
            any_nonzero = any_nonzero or bool(block.any())
        return any_nonzero


class StoreSource:
    """The `Source` of a store. It keeps one set unpacked at a time."""

    format = FORMAT

    def __init__(self, path: Path, selection: Selection, *, every_factor: bool) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._unpacked: _Unpacked | None = None
        self.sets: list[SolutionSet] = []
        self._groups: list[list[Group]] = []
        types = term_types(path)
        is_product = isinstance(selection, SharedSelection)
        if every_factor:
            chosen = terms_to_convert(types, selection.terms, as_product=is_product)
        else:
            chosen = chosen_terms(types, selection.terms)
        cautions = _left_out(types, chosen) if is_product or not selection.terms else ()
        for term in chosen:
            for solution_set, groups in _sets_of_term(path / term, selection):
                layout = replace(solution_set.layout, fixed_frame=has_fixed_frame(term, types))
                self.sets.append(replace(solution_set, layout=layout, cautions=cautions))
                self._groups.append(groups)
        if not any(solution_set.selected for solution_set in self.sets):
            raise DataError("has no gains in both the chosen fields and the chosen spws")
        rest = [name for name in types if name not in chosen]
        self.notices = [f"the other terms are left alone: {', '.join(rest)}"] if rest else []
        self._nets = [name for name in types if name.endswith(NET)]

    def read(self, index: int, directions: slice, times: slice, dtype: DTypeLike) -> Block:
        """Return a block with ascending channels. Its weights are QuartiCal's `jhj`."""
        with self._lock, blaming(self._path, "cannot be read"):
            if not self._unpacked or self._unpacked.index != index:
                self.close()
                self._unpacked = _Unpacked(index, self._groups[index])
            unpacked = self._unpacked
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
        """Start an output as a copy of this store."""
        return StoreCopy(self._path, self.sets, self._groups, self._nets, paths[0])

    def close(self) -> None:
        """Give back the scratch file of the unpacked set."""
        if self._unpacked:
            self._unpacked.file.close()
        self._unpacked = None
