"""The limits on text and spreadsheets. They stop a wrong file before it takes minutes or fills the memory."""

from __future__ import annotations

from depinfit.core.errors import InputError
from depinfit.loaders import checks

MIB = 2**20
MAX_LINE_BYTES = MIB  # It holds MAX_COLUMNS numbers with all their digits.
MAX_COLUMNS = 16_384  # As in Excel.
# Measurements shrink to a tenth or so. A small file is quick to read however well it is packed.
MAX_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 64 * MIB

ONE_SAMPLE_A_LINE = "Save one sample a line, with a column for each channel."


def require_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"A row has {count:,} columns, and the limit is {MAX_COLUMNS:,}. {ONE_SAMPLE_A_LINE}"
        )


def require_unpacked_size(unpacked: int, packed: int, fix: str) -> None:
    limit = min(checks.MAX_UNPACKED, max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed))
    if unpacked > limit:
        raise InputError(
            f"The file unpacks to over {limit // MIB:,} MiB, the limit for one of {packed:,} bytes. {fix}"
        )
