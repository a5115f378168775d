"""Write a QuartiCal store: a copy with groups patched or replaced, or a new one."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from jonesinterp.formats.directories import replicate
from jonesinterp.formats.protocol import Block, Change, SolutionSet
from jonesinterp.formats.quartical.arrays import (
    create_group,
    read_json,
    write_attributes,
)
from jonesinterp.formats.quartical.groups import Group, group_paths
from jonesinterp.formats.quartical.staging import StagedSet
from jonesinterp.geometry.arrays import Coordinates, Indices
from jonesinterp.model.coordinates import nearest
from jonesinterp.model.errors import DataError, some_of
from jonesinterp.model.stations import renumbering

DEAD_STATIONS = (
    "{} are flagged at all times, and QuartiCal corrects the data of such stations to 0 "
    "without flagging them."
)


def _runs(*labels: Indices) -> list[slice]:
    """Cut the slots wherever a label changes."""
    starts = np.flatnonzero(np.diff(labels).any(0)) + 1
    return [slice(*ends) for ends in pairwise([0, *starts.tolist(), len(labels[0])])]


class _StoreWriter:
    """The base of both writers. A set is staged until the next one begins, and then written."""

    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._staged: StagedSet | None = None
        self._dead: list[str] = []  # the stations that are flagged throughout any set

    def _flush(self) -> None:
        if self._staged:
            self._staged.flush()
            self._dead += self._staged.dead_stations()
        self._staged = None

    def _stage(self, groups: Sequence[Group], order: list[int] | None, *, is_new: bool) -> None:
        self._staged = StagedSet(groups, self._path.parent, order, is_new=is_new)

    def _create(
        self,
        model: Group,
        times: Coordinates,
        fields: Indices,
        scans: Indices,
        names: Mapping[int, str],
    ) -> list[Group]:
        """Make a group like the model for each scan, numbered after those that the term has.

        `names` has those of the fields that are known, by their ids.
        """
        term = model.path.parent
        numbers = [int(path.name.rpartition("_")[2]) for path in group_paths(term)]
        groups = []
        for number, run in enumerate(_runs(fields, scans), max(numbers, default=-1) + 1):
            labels = {"FIELD_ID": int(fields[run.start]), "SCAN_NUMBER": int(scans[run.start])}
            attributes = (
                model.attributes | labels | {"FIELD_NAME": names.get(labels["FIELD_ID"], "")}
            )
            path = term / f"{term.name}_{number}"
            groups.append(replace(model, path=path, attributes=attributes, times=times[run]))
            groups[-1].create()
        return groups

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Stage a block of the set that began last."""
        assert self._staged
        self._staged.write(directions, times, block)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Write the last set, and append the history to the store's attributes."""
        self._flush()
        attributes = read_json(self._path / ".zattrs") if (self._path / ".zattrs").exists() else {}
        earlier = attributes.get("HISTORY", [])
        lines = [command, *(line for set_notes in notes.values() for line in set_notes)]
        history = (earlier if isinstance(earlier, list) else [earlier]) + lines
        write_attributes(self._path, attributes | {"HISTORY": history})

    def close(self) -> None:
        """Give back the scratch file of a set that was not finished."""
        if self._staged:
            self._staged.close()


class NewStore(_StoreWriter):
    """The `Writer` of a new store of one term.

    Each set must have a window, and the labels of its slots.
    """

    def __init__(self, path: Path, sets: Sequence[SolutionSet]) -> None:
        super().__init__(path)
        self._sets = sets
        factor = sets[0].layout.factor
        self._term = path / (factor if re.fullmatch(r"\w[\w-]*", factor, re.ASCII) else "G")
        create_group(path)
        create_group(self._term)

    def begin(self, index: int, change: Change) -> None:
        """Write the previous set, and create this one's groups."""
        self._flush()
        new = self._sets[index]
        layout = new.layout
        assert layout.window
        assert new.fields is not None
        assert new.scans is not None
        attributes = {
            "NAME": self._term.name,
            "TYPE": "complex" if layout.elements == 4 else "diag_complex",
            "DATA_DESC_ID": layout.window.spw,
        }
        correlations = tuple(replace(layout.matrix, count=4).labels)
        axes = layout.times, layout.freqs, layout.stations, len(new.directions), correlations
        model = Group(self._term / "model", attributes, *axes)
        names = {field: known.name for field, known in new.field_table.items()}
        groups = self._create(model, layout.times, new.fields, new.scans, names)
        self._stage(groups, None, is_new=True)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Complete the store, and warn of stations that have no solutions."""
        super().finish(command, notes)
        if self._dead:
            self.warnings.append(DEAD_STATIONS.format(some_of(list(dict.fromkeys(self._dead)))))


class StoreCopy(_StoreWriter):
    """The `Writer` that changes a copy of a store.

    `groups` has those of each set in the source, and `nets` names its net terms.
    """

    def __init__(
        self,
        source: Path,
        sets: Sequence[SolutionSet],
        groups: Sequence[Sequence[Group]],
        nets: Sequence[str],
        path: Path,
    ) -> None:
        super().__init__(path)
        replicate(source, path, linked=False)
        self._sets = sets
        self._nets = nets
        self._groups = [
            [replace(group, path=path / group.path.relative_to(source)) for group in of_set]
            for of_set in groups
        ]
        # By set: its stations and its number of directions, on which a term's sets must agree.
        self._stations_and_directions = {
            k: (of_set[0].stations, of_set[0].directions) for k, of_set in enumerate(groups)
        }
        self._changed_terms: set[str] = set()

    def begin(self, index: int, change: Change) -> None:
        """Write the previous set, and replace this one's groups if its grid changes."""
        self._flush()
        old = self._sets[index]
        groups = self._groups[index]
        layout = change.layout
        order = renumbering(old.layout, layout.followed_roster) if layout else None
        self._changed_terms.add(old.layout.factor)
        if change.in_place and not order:
            self._stage(groups, None, is_new=False)
            return
        for group in groups:
            shutil.rmtree(group.path)
        if layout is None:
            del self._stations_and_directions[index]
            return
        assert old.fields is not None
        assert old.scans is not None
        # New slots take their labels from the nearest old slot, or from the grid that was copied.
        closest = nearest(old.layout.times, layout.times)
        fields, scans = old.fields[closest], old.scans[closest]
        like = change.like
        if like and like.labels and like.times is not None:
            at = like.times.searchsorted(layout.times)
            fields, scans = like.labels.fields[at], like.labels.scans[at]
        descends = groups[0].freqs[0] > groups[0].freqs[-1]
        model = replace(
            groups[0],
            freqs=layout.freqs[::-1] if descends else layout.freqs,
            stations=tuple(layout.stations[p] for p in order) if order else layout.stations,
            directions=len(change.directions),
        )
        self._stations_and_directions[index] = model.stations, model.directions
        names = {model.label("FIELD_ID"): model.attributes.get("FIELD_NAME", "")}
        self._stage(self._create(model, layout.times, fields, scans, names), order, is_new=True)

    def write(self, index: int, directions: slice, times: slice, block: Block) -> None:
        """Stage a block. New groups have no old cells to keep, so they take all of it."""
        if self._staged and self._staged.is_new:
            block = replace(block, changed=np.ones((), bool), frozen=np.zeros((), bool))
        super().write(index, directions, times, block)

    def finish(self, command: str, notes: dict[int, list[str]]) -> None:
        """Complete the store, and warn of each net term whose factors have changed."""
        for term in self._changed_terms:
            distinct = {
                axes
                for index, axes in self._stations_and_directions.items()
                if self._sets[index].layout.factor == term
            }
            if len(distinct) > 1:
                raise DataError(f"all groups of {term} must keep the same stations and directions")
        super().finish(command, notes)
        chain = [term for term in self._changed_terms if term not in self._nets]
        for net in self._nets:
            if any(term in net for term in chain):
                self.warnings.append(
                    f"{net} is no longer the product of the terms that it is named for."
                )
