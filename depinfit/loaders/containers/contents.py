"""The named arrays and scalars of a file → a table, with long arrays left in the file."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders import checks
from depinfit.loaders.builder import TableBuilder, sample_axis
from depinfit.loaders.containers.attributes import plain_value, steps_in, unit_in
from depinfit.loaders.containers.coding import Decoded, decode
from depinfit.loaders.containers.stored import HeldArray, StoredArray, StoredSeries
from depinfit.loaders.table import Table

Array = NDArray[Any] | StoredArray


@dataclass(frozen=True)
class _Entry:
    scope: str
    label: str
    array: Array | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    traits: Mapping[str, Any] = field(default_factory=dict)
    along: int = 0


class Contents:
    """Collects a whole file before it builds the table, because a step may be stated after its channels.

    A `scope` is the group or struct that holds an item, with its separator: "Test 1/", "run." or "".
    """

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        self._facts: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self._reasons: dict[str, str] = {}
        self._n_channels = self._stored_bytes = self._eager_bytes = 0

    def add(
        self,
        scope: str,
        label: str,
        array: Array,
        attributes: Mapping[str, Any] | None = None,
        dimensions: Sequence[str] = (),
        **traits: Any,
    ) -> None:
        """Add a vector, a matrix of channels, or a named scalar. `traits` are Channel fields."""
        attributes = attributes or {}
        sides = sorted(length for length in array.shape if length != 1)
        if not array.size:
            self.skip(scope, label, "it is empty")
        elif array.size == 1 and label and array.dtype.kind in "biufSU":
            value = array.whole() if isinstance(array, StoredArray) else array
            unit = {f"{label}_unit": unit} if (unit := unit_in(attributes)) else {}
            self.describe(scope, {label: value, **unit})
        elif array.dtype.kind not in "iufmM":
            self.skip(scope, label, "it does not hold real numbers")
        elif not all(_is_number(attributes.get(name, 0)) for name in ("scale_factor", "add_offset")):
            self.skip(scope, label, "its scale_factor or add_offset is not one number")
        elif len(sides) > 2:
            self.skip(scope, label, f"it has {len(sides)} dimensions, and only vectors and matrices are read")
        else:
            along = sample_axis(array.shape, dimensions)
            self._n_channels += array.size // array.shape[along] if sides else 1
            checks.require_few(self._n_channels)
            if isinstance(array, StoredArray):
                self._stored_bytes += array.nbytes
                checks.require_plausible(self._stored_bytes, array.file.size)
            self._entries.append(_Entry(scope, label, array, attributes, traits, along))

    def skip(self, scope: str, label: str, reason: str) -> None:
        self._entries.append(_Entry(scope, label))
        self._reasons[scope + label or "the array"] = reason

    def describe(self, scope: str, facts: Mapping[str, Any]) -> None:
        """Add metadata that holds for everything within `scope`."""
        self._facts[scope].update({name: plain_value(value) for name, value in facts.items()})

    def table(self, format: str, **reading: Any) -> Table:
        builder, origins = TableBuilder(), set()
        steps = {scope: steps_in(facts) for scope, facts in self._facts.items()}
        for entry in self._entries:
            if entry.array is None:
                builder.skip(entry.scope + entry.label)
                continue
            step, origin = _nearest_step(entry, steps)
            origins.update(origin)
            self._build(builder, replace(entry, traits={"step": step, **entry.traits}), entry.array)
        found = {"step_from": sorted(origins), "not_read": self._reasons}
        metadata = {scope + key: fact for scope, facts in self._facts.items() for key, fact in facts.items()}
        return builder.table(format, metadata, reading | {key: item for key, item in found.items() if item})

    def _build(self, builder: TableBuilder, entry: _Entry, array: Array) -> None:
        unit, traits = unit_in(entry.attributes), {"scope": entry.scope, **entry.traits}
        if isinstance(array, StoredArray):
            is_held = isinstance(array, HeldArray)
            array, is_clock = decode(array, entry.attributes)
            if is_clock:
                unit, traits = "s", traits | {"clock": True, "coordinate": True}
            is_large = self._eager_bytes + array.nbytes > checks.EAGER_BYTES
            if (is_large or max(array.shape) > checks.LAZY_ABOVE) and not is_held:
                builder.add_series(entry.label, _vectors(array, entry.along), unit, **traits)
                return
            self._eager_bytes += array.nbytes
            stored, array = array, array.whole()
            if isinstance(stored, Decoded) and not is_clock and np.isnan(array).any():
                traits["notes"] = (*traits.get("notes", ()), *_missing_notes(entry.label, stored))
        builder.add(entry.label, array, unit, along=entry.along, **traits)


def _is_number(value: Any) -> bool:
    try:
        return math.isfinite(float(value))
    except (TypeError, ValueError):
        return False


def _missing_notes(label: str, array: Decoded) -> list[Note]:
    count = np.count_nonzero(array.numbers(tuple(map(range, array.shape)))[1])
    message = (
        f"{count:,} samples of {label!r} equal its fill value or lie outside its valid range, and are left "
        "out as gaps. That biases the result only if they went missing during events."
    )
    return [Warn.GAPS.note(message)] if count else []


def _nearest_step(entry: _Entry, steps: Mapping[str, dict[str, float]]) -> tuple[float | None, list[str]]:
    """The step that the channel states, or else its nearest scope, and the names that state it."""
    scopes = [entry.scope[: end + 1] for end, letter in enumerate(entry.scope) if letter in "/."]
    own = ("", steps_in(entry.attributes))
    for scope, stated in (own, *((scope, steps.get(scope, {})) for scope in (*reversed(scopes), ""))):
        if stated:
            agree = math.isclose(min(stated.values()), max(stated.values()), rel_tol=1e-3)
            return (next(iter(stated.values())), [scope + name for name in stated]) if agree else (None, [])
    return None, []


def _vectors(array: StoredArray, along: int) -> list[StoredSeries]:
    sides = [
        [range(length)] if axis == along else [range(index, index + 1) for index in range(length)]
        for axis, length in enumerate(array.shape)
    ]
    return [StoredSeries(array, box, along) for box in product(*sides)]
