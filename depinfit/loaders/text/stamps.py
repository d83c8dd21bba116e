"""Dates and times of day → the time since the first of them."""

from __future__ import annotations

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depinfit.loaders.labels import DAY_SECONDS

_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d\d?[- ][A-Za-z]{3,9}[- ](?:\d{4}|\d\d)|[A-Za-z]{3,9} \d\d?,? \d{4}|\d+ days?"
)
# Without hours a fraction is needed: 12:30 could be hours and minutes, or minutes and seconds.
_TIME = r"(?:(\d+):(?=\d+:))?(\d\d?):(\d\d?(?(2)(?:[.,:]\d+)?|[.,]\d+))|(?(1)(\d\d?):(\d\d)|(?!))"
_STAMP = (
    rf"(?:({_DATE})(?:[T_]|,? +|$))?"
    rf"(?:(?:{_TIME})(?:[ \u202f]?([AaPp])[Mm])? ?(?:Z|UTC|GMT)?(?:([-+]\d\d):?(\d\d)?)?)?"
)
_ONE_STAMP = re.compile(_STAMP)
_STAMP_OR_NOT = re.compile(rf"^(?: *{_STAMP} *|.*)$", re.MULTILINE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[-+][\d:]+)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CHUNK = 100_000  # Stamps parsed at once. Each takes nine strings of memory.


def is_stamp(cell: str) -> bool:
    return cell[:1].isalnum() and _ONE_STAMP.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return re.fullmatch(_DATE, cell) is not None


def elapsed(cells: NDArray[Any]) -> NDArray[np.timedelta64]:
    """The time since the first stamp, and NaT for a cell that is none."""
    if _ISO.fullmatch(next(filter(None, cells), "")):
        stamps = (
            pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce").tz_convert(None).to_numpy()
        )
        return np.asarray(stamps - stamps[np.argmin(np.isnat(stamps))])
    parts = [_dates_and_seconds(cells[start : start + _CHUNK]) for start in range(0, len(cells), _CHUNK)]
    dates, seconds, periods = map(np.concatenate, zip(*parts, strict=True))
    codes, distinct = pd.factorize(dates)
    if any(distinct):
        seconds += _days(list(distinct))[codes] * DAY_SECONDS
    else:
        _unwrap(seconds, periods)
    seconds -= seconds[np.argmin(np.isnan(seconds))]
    return np.array(pd.to_timedelta(seconds, unit="s").to_numpy())


def _dates_and_seconds(cells: NDArray[np.object_]) -> tuple[NDArray[Any], ...]:
    """Each cell's date as text, its seconds since midnight, and the period after which its clock restarts."""
    fields = _STAMP_OR_NOT.findall("\n".join(cells))
    dates, hours, minutes, seconds, short_hours, short_minutes, half, zone, zone_minutes = np.array(
        fields, dtype=object
    ).T
    hour = _numbers(hours + short_hours)
    hour = np.where(half == "", hour, hour % 12 + 12 * ((half == "p") | (half == "P")))
    offset = _numbers(zone) + np.copysign(_numbers(zone_minutes) / 60, _numbers(zone))
    total = 3600 * (hour - offset) + 60 * _numbers(minutes + short_minutes) + _numbers(seconds)
    total[(dates == "") & (minutes == "")] = np.nan
    return dates, total, np.where(hours == "", 3600, DAY_SECONDS)


def _numbers(texts: NDArray[np.object_]) -> NDArray[np.float64]:
    """Zero for an empty text. Some loggers write a colon before the milliseconds."""
    texts = np.where(texts == "", "0", texts)
    return np.array([*map(float, " ".join(texts).replace(",", ".").replace(":", ".").split())])


def _unwrap(seconds: NDArray[np.float64], periods: NDArray[Any]) -> None:
    """Count on past midnight, or past the hour where only minutes are written."""
    known = np.flatnonzero(~np.isnan(seconds))
    period = periods[known].max(initial=0)
    seconds[known[1:]] += period * np.cumsum(np.diff(seconds[known]) < -period / 2)


def _days(dates: list[str]) -> NDArray[np.float64]:
    """The days since the first date. Of the orders that explain the most dates, the briefest record wins.

    So 01/02 followed by 02/02 is the next day, and so is 01/02 followed by 01/03.
    """
    readings = [np.array([_ordinal(text, order) for text in dates]) for order in ("dmy", "mdy", "ymd")]
    best = min(
        readings, key=lambda days: (np.isnan(days).sum(), np.abs(np.diff(days[~np.isnan(days)])).sum())
    )
    return np.asarray(best - best[np.argmin(np.isnan(best))])


def _ordinal(text: str, order: str) -> float:
    if text.endswith(("day", "days")):  # a duration, as pandas writes it
        return float(text.split()[0])
    fields = dict(zip(order, re.findall(r"\w+", text), strict=False))
    try:
        year, month, day = (fields[key] for key in "ymd")
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        return date(int(year) + 2000 * (len(year) < 3), number, int(day)).toordinal()
    except (KeyError, ValueError):
        return np.nan
