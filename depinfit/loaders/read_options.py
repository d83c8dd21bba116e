"""The user's overrides of what a reader would guess."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """None leaves the choice to the reader. `checked_options` has checked the types and the counts.

    For text and spreadsheets: `skip_rows` lines are passed over, and the next `header_rows` hold names and
    units. For raw binary: `dtype` is a NumPy type, `n_channels` are interleaved, and `skip_bytes` come first.
    """

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None
    header_rows: int | None = None
    sheet: str | int | None = None
    dtype: str | None = None
    n_channels: int | None = None
    skip_bytes: int | None = None


NO_OPTIONS = ReadOptions()
