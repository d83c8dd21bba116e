"""The order of numbered pictures: the names offer readings, and the pictures decide between them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from depinfit.core.arrays import Floats
from depinfit.core.conversion import is_label
from depinfit.core.errors import InputError
from depinfit.core.notes import Note
from depinfit.core.warning_table import Warn
from depinfit.loaders.labels import seconds_in

NUMBER = re.compile(r"((?:(?<![^_= ])-)?\d+(?:\.\d+)?)")
_TIME = r"([0-2]\d)([-_.:h]?)([0-5]\d)(?:\2|m)([0-5]\d)(?:\d{3})?(?!\d)"
# The last in a name, since a date looks alike: one with separators or behind a date, or else six bare digits.
_CLOCKS = (re.compile(rf".*(?<!\d)(?:\d{{8}}[-_T]?|(?=\d\d\D)){_TIME}"), re.compile(rf".*(?<!\d){_TIME}"))
_PAIRS = 12  # Of pictures, on which two orders are compared.
_CLEARLY = 2.0
"""The factor in mean square by which wrong neighbours must differ more than true ones. Noise gives 1."""

Distance = Callable[[int, int], float]


class _Reading(NamedTuple):
    """`keys` [picture, part] give an order. It `is_time` for a clock or a counter, and not for a field."""

    keys: Floats
    is_time: bool
    unit: str = ""
    is_clock: bool = False

    @property
    def order(self) -> list[int]:
        return [int(index) for index in np.lexsort(self.keys.T[::-1])]


def _clock(names: Sequence[str]) -> tuple[Floats, range] | None:
    """The seconds of the day, and where they stand in the first name."""
    for pattern in _CLOCKS:
        clocks = [clock for name in names if (clock := pattern.match(name))]
        parts = np.array([clock.group(1, 3, 4) for clock in clocks], float)
        if len(clocks) == len(names) and np.ptp(seconds := parts @ [3600, 60, 1]):
            # Bare digits are a counter, unless they run more evenly as a clock.
            as_clock, as_counter = (
                np.ptp(np.diff(np.sort(each))) for each in (seconds, parts @ [1e4, 100, 1])
            )
            if pattern is _CLOCKS[0] or as_clock < as_counter:
                return seconds, range(clocks[0].start(1), clocks[0].end())
    return None


def _readings(names: Sequence[str], clock: range) -> Iterator[_Reading]:
    fields = list(zip(*map(NUMBER.findall, names), strict=False))
    for index, (match, texts) in enumerate(zip(NUMBER.finditer(names[0]), fields, strict=False)):
        if match.start() < clock.stop and clock.start < match.end():
            # The date stands in front of the clock, where a falling field may stand too.
            parts = (fields, fields[index:]) if match.start() <= clock.start else ()
            yield from (_Reading(np.array(part, float).T, True, is_clock=True) for part in parts)
            continue
        word = re.split(r"[\W_]", names[0][match.end() :])[0]
        unit, values = word if word.isalpha() and not is_label(word) else "", [np.array(texts, float)]
        # 0.25 comes before 0.5, but run1.9 before run1.10.
        if all("." in text for text in texts) and not np.ptp(values[0] // 1):
            values.append(np.array([text.split(".")[1] for text in texts], float))
        counts = any(re.match(r"0\d", text) for text in texts) or np.median(np.diff(np.sort(values[-1]))) == 1
        is_time = bool(seconds_in(unit, any_case=False) if unit else counts)
        yield from (_Reading(each[:, None], is_time, unit) for each in values)


def _is_smoother(order: list[int], other: list[int], distance: Distance) -> bool:
    """Whether the neighbours that only `order` has are clearly more alike than those of `other`."""
    own, others = ({(min(pair), max(pair)) for pair in pairwise(each)} for each in (order, other))
    near, far = (
        sum(distance(*pair) for pair in sorted(pairs)[:: len(pairs) // _PAIRS + 1][:_PAIRS])
        for pairs in (own - others, others - own)
    )
    return _CLEARLY * near < far


def _unwrapped(reading: _Reading, distance: Distance) -> list[int]:
    """Its order, begun at the largest gap if the film shows that a clock or a counter started anew."""
    order = reading.order
    steps = next(step for step in np.diff(reading.keys[order], axis=0).T if step.any())
    seam = int(steps.argmax()) + 1
    wrapped = order[seam:] + order[:seam]
    return (
        wrapped if steps.max() > max(steps.sum() / 2, 1) and _is_smoother(wrapped, order, distance) else order
    )


def in_order(names: Sequence[str], distance: Distance) -> tuple[list[int], Floats | None, tuple[Note, ...]]:
    """The indices of the pictures in time, and the numbers that tell which were lost.

    `distance` is the mean square by which two pictures differ.
    """
    if len(names) == 1:
        return [0], None, ()
    seconds, span = _clock(names) or (None, range(0))
    readings = [each for each in _readings(names, span) if len(np.unique(each.keys, axis=0)) == len(names)]
    timed = [each for each in readings if each.is_time] or readings
    orders = [list(order) for order in {tuple(_unwrapped(each, distance)) for each in timed}]
    orders = [each for each in orders if not any(_is_smoother(other, each, distance) for other in orders)]
    if len(orders) > 1:
        first, second = sorted(f"{', '.join(names[index] for index in order[:2])} …" for order in orders)[:2]
        raise InputError(
            f"The names allow two orders, {first} and {second}, and the pictures do not tell which is right. "
            "Rename them so that one number counts them, or give them as one stack."
        )
    columns = [each.keys[order, 0] for order in orders for each in readings if not each.is_clock]
    rising = [column for column in columns if (np.diff(column) > 0).all()]
    if not orders or (not rising and seconds is None):
        raise InputError(
            f"No one number counts the pictures {names[0]}, {names[1]} … {names[-1]}, so they may be several "
            "films or channels. Give a pattern for each film, such as 'run1_*.png', or number them anew."
        )
    numbers = min(rising, key=lambda column: float(np.std(np.diff(column)) / np.ptp(column)), default=None)
    if numbers is None and seconds is not None:
        hours = 12 if seconds.min() >= 3600 and seconds.max() < 13 * 3600 else 24
        steps = np.diff(seconds[orders[0]]) % (hours * 3600)  # In whole seconds, even ones differ by one.
        numbers = np.r_[0, np.cumsum(steps)] if steps.all() and steps.max() > np.median(steps) + 1 else None
    message = (
        f"The pictures are put in the order of a rising value in {timed[0].unit}, which is no time. If it "
        "fell, the film is read backwards: number the pictures."
    )
    is_guessed = timed[0].unit and not timed[0].is_time
    return orders[0], numbers, (Warn.ASSUMED_ORDER.note(message),) if is_guessed else ()
