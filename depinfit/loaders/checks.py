"""The limits and the refusals that the binary formats share."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace

from depinfit.core.errors import InputError
from depinfit.core.warning_table import Warn
from depinfit.loaders.options import ReadOptions
from depinfit.loaders.table import Table

LAZY_ABOVE = 1 << 22
"""Samples of a channel above which it stays in its file."""

EAGER_BYTES = 1 << 28
"""Bytes of shorter channels that are read at once. Any further ones stay in the file too."""

MAX_UNPACKED = 4 << 30
"""Bytes of one file that may be unpacked into memory."""

MAX_RATIO = 2000
"""Times its size to which a file may unpack beyond MAX_UNPACKED. Deflate reaches 1032 on constant data."""

MAX_ENTRIES = 100_000
"""Channels, groups and cells in one file."""


class DamagedFileError(InputError):
    """The file is broken or cut short, as opposed to whole but of no use."""


def require_unpackable(n_bytes: int) -> None:
    limit = MAX_UNPACKED
    if sys.platform != "win32":
        import resource

        if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limit = min(limit, cap // 4)  # the rest is for the libraries and the analysis
    if n_bytes > limit:
        raise InputError(
            f"The file unpacks to at least {n_bytes / 2**30:.3g} GiB in memory, above the limit of "
            f"{limit / 2**30:.3g} GiB. Split it into sweeps, or save it in a form that is read piece "
            "by piece: .npy, raw binary, or HDF5 in small chunks."
        )


def require_plausible(n_bytes: int, file_size: int) -> None:
    if n_bytes > max(MAX_UNPACKED, MAX_RATIO * file_size):
        raise InputError(
            f"The file has {file_size} bytes but unpacks to at least {n_bytes / 2**30:.3g} GiB, above the "
            f"limit of {MAX_RATIO} times its size. Its arrays are nearly all unwritten or constant: "
            "save only the samples that were recorded."
        )


def require_few(n_entries: int) -> None:
    if n_entries > MAX_ENTRIES:
        raise InputError(
            f"The file holds more than {MAX_ENTRIES} channels, groups or cells, which is the limit. "
            "Save the channels that you need, each as one vector."
        )


def require_length(stated: int, actual: int) -> None:
    """Refuse a file that ends before its headers say that it does."""
    if actual < stated:
        raise DamagedFileError(
            f"The file is cut short: it has {actual} bytes, and its headers call for at least {stated}. "
            "Copy or export it again."
        )


def truncated(table: Table, seen: str) -> Table:
    """The whole part of a file that is cut short, with a warning. `seen` is a sentence on how that shows."""
    if not table.channels:
        raise DamagedFileError(f"The file is cut short before its samples. {seen} Copy or export it again.")
    message = (
        f"{seen} The file is read as far as it is whole, so the record may lack its end. If the recording "
        "did not stop there, copy or export it again."
    )
    note = Warn.TRUNCATED.note(message)
    return replace(table, channels=tuple(replace(c, notes=(*c.notes, note)) for c in table.channels))


def refuse_options(options: ReadOptions, format_name: str, *, but: tuple[str, ...] = ()) -> None:
    """Refuse every option that was given, apart from the format and those in `but`."""
    for option in fields(options):
        if option.name not in ("format", *but) and getattr(options, option.name) is not None:
            raise InputError(
                f"{option.name} (--{option.name.replace('_', '-')}) does not apply to {format_name}. "
                "Leave it out, or, if the format is mistaken, give format (--format)."
            )


@contextmanager
def refusing_damage(format_name: str) -> Iterator[None]:
    """Turn the errors of every kind that the libraries raise on a damaged file into InputError."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except MemoryError as error:
        raise DamagedFileError(
            "The file is damaged, or too large for memory. Split it into sweeps."
        ) from error
    except Exception as error:
        raise DamagedFileError(
            f"The file cannot be read as {format_name} ({str(error).strip() or type(error).__name__}). "
            "It may be damaged or cut short: copy or export it again."
        ) from error
