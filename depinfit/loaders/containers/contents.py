"""The named arrays and scalars of a source, from which signals and films alike are read."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders import checks
from depinfit.loaders.builder import TableBuilder, sample_axis
from depinfit.loaders.containers.attributes import plain_value, steps_in, unit_in
from depinfit.loaders.containers.decoding import Decoded, decode
from depinfit.loaders.containers.stored import HeldArray, StoredArray, StoredSeries
from depinfit.loaders.table import STEP_TOLERANCE, Table


@dataclass(frozen=True, eq=False)
class Entry:
    """An array. Its `scope` is the group or struct that holds it, as in "Test 1/", "run." or "".

    `fill` is what the format leaves in unwritten samples. `n_written` counts the rows that were written,
    where the last ones were not. `traits` are the fields of the Channels that it gives.
    """

    scope: str
    label: str
    array: StoredArray
    attributes: Mapping[str, Any] = field(default_factory=dict)
    dimensions: tuple[str, ...] = ()
    fill: float | None = None
    n_written: int | None = None
    traits: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.scope + self.label

    def decoded(self) -> tuple[StoredArray, bool]:
        """The values, and whether they are a clock."""
        default = {} if self.fill is None else {"_FillValue": self.fill}
        return decode(self.array, {**default, **self.attributes})


@dataclass(frozen=True)
class Unread:
    """An item whose values cannot be read."""

    name: str
    reason: str
    ndim: int = 0


class Contents:
    """What a source holds, in its order. `facts` are its attributes and scalars, by their scope.

    `reading` goes into the table. `stated_size` is the bytes that the headers call for, if the file has
    fewer. `time_is_last` says that its writer customarily puts the frames of a film along the last axis.
    """

    def __init__(self, format: str, **reading: Any) -> None:
        self.format, self.reading = format, reading
        self.items: list[Entry | Unread] = []
        self.facts: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self.stated_size = 0
        self.time_is_last = False

    def add(
        self,
        scope: str,
        label: str,
        array: NDArray[Any] | StoredArray,
        attributes: Mapping[str, Any] | None = None,
        dimensions: Sequence[str] = (),
        *,
        fill: float | None = None,
        n_written: int | None = None,
        **traits: Any,
    ) -> None:
        """Add an array, or a named scalar."""
        checks.require_few(len(self.items))
        array, attributes = array if isinstance(array, StoredArray) else HeldArray.of(array), attributes or {}
        if array.size == 1 and label and array.dtype.kind in "biufSU":
            unit = {f"{label}_unit": unit} if (unit := unit_in(attributes)) else {}
            self.describe(scope, {label: array.whole(), **unit})
        else:
            self.items.append(
                Entry(scope, label, array, attributes, tuple(dimensions), fill, n_written, traits)
            )

    def skip(self, scope: str, label: str, reason: str, ndim: int = 0) -> None:
        self.items.append(Unread(scope + label, reason, ndim))

    def describe(self, scope: str, facts: Mapping[str, Any]) -> None:
        """Add metadata that holds for everything within `scope`."""
        self.facts[scope].update({name: plain_value(value) for name, value in facts.items()})

    def table(self) -> Table:
        """The vectors and matrices as channels, with long ones left in the file."""
        items = [_as_signals(item) for item in self.items]
        self._require_limits([item for item in items if isinstance(item, Entry)])
        builder, origins, reasons, eager_bytes = TableBuilder(), set(), {}, 0
        steps = {scope: steps_in(facts) for scope, facts in self.facts.items()}
        for item in items:
            if isinstance(item, Unread):
                builder.skip(item.name)
                reasons[item.name or "the array"] = item.reason
                continue
            step, origin = _nearest_step(item, steps)
            origins.update(origin)
            eager_bytes += _add_channels(builder, item, step, checks.EAGER_BYTES - eager_bytes)
        details = {"step_from": sorted(origins), "not_read": reasons}
        metadata = {scope + key: fact for scope, facts in self.facts.items() for key, fact in facts.items()}
        reading = self.reading | {key: detail for key, detail in details.items() if detail}
        return builder.table(self.format, metadata, reading)

    def _require_limits(self, entries: list[Entry]) -> None:
        n_channels = stored_bytes = 0
        for entry in entries:
            array = entry.array
            n_channels += (
                array.size // array.shape[sample_axis(array.shape, entry.dimensions)] if array.rank else 1
            )
            checks.require_few(n_channels)
            if not isinstance(array, HeldArray):
                stored_bytes += array.nbytes
                checks.require_length(self.stated_size, array.file.size)
                checks.require_plausible(stored_bytes, array.file.size)


def _as_signals(item: Entry | Unread) -> Entry | Unread:
    """The item, or why it gives no channel."""
    if isinstance(item, Unread):
        return item
    if not item.array.size:
        return Unread(item.name, "it is empty")
    if item.array.dtype.kind not in "iufmM":
        return Unread(item.name, "it does not hold real numbers")
    if not all(_is_number(item.attributes.get(name, 0)) for name in ("scale_factor", "add_offset")):
        return Unread(item.name, "its scale_factor or add_offset is not one number")
    if item.array.rank > 2:
        return Unread(
            item.name, f"it has {item.array.rank} dimensions, and only vectors and matrices are read"
        )
    return item


def _add_channels(builder: TableBuilder, entry: Entry, step: float | None, spare_bytes: int) -> int:
    """Returns the bytes that were read into memory. An array of more than `spare_bytes` stays in its file."""
    unit, traits = unit_in(entry.attributes), {"scope": entry.scope, "step": step, **entry.traits}
    # The builder divides dates in memory by a second, which is exact where a scale would round.
    is_held = isinstance(entry.array, HeldArray)
    array, is_clock = (entry.array, False) if is_held and entry.array.dtype.kind in "mM" else entry.decoded()
    along = sample_axis(array.shape, entry.dimensions)
    if is_clock:
        unit, traits = "s", traits | {"clock": True, "coordinate": True}
    is_large = array.nbytes > spare_bytes or max(array.shape, default=1) > checks.LAZY_ABOVE
    if is_large and not is_held:
        builder.add_series(entry.label, _vectors(array, along), unit, **traits)
        return 0
    values = array.whole()
    if isinstance(array, Decoded) and not is_clock and np.isnan(values).any():
        traits["notes"] = (*traits.get("notes", ()), *_missing_notes(entry.label, array))
    builder.add(entry.label, values, unit, along=along, **traits)
    return array.nbytes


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


def _nearest_step(entry: Entry, steps: Mapping[str, dict[str, float]]) -> tuple[float | None, list[str]]:
    """The step that the channel states, or else its nearest scope, and the names that state it."""
    scopes = [entry.scope[: end + 1] for end, letter in enumerate(entry.scope) if letter in "/."]
    of_channel = ("", steps_in(entry.attributes))
    for scope, stated in (of_channel, *((scope, steps.get(scope, {})) for scope in (*reversed(scopes), ""))):
        if stated:
            agree = math.isclose(min(stated.values()), max(stated.values()), rel_tol=STEP_TOLERANCE)
            return (next(iter(stated.values())), [scope + name for name in stated]) if agree else (None, [])
    return None, []


def _vectors(array: StoredArray, along: int) -> list[StoredSeries]:
    sides = [
        [range(length)] if axis == along else [range(index, index + 1) for index in range(length)]
        for axis, length in enumerate(array.shape)
    ]
    return [StoredSeries(array, box, along) for box in product(*sides)]
