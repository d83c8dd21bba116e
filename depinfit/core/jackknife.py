"""The jackknife over blocks of a record.

Throughout the package, *rows* is an array whose first row comes from the whole record, and whose other
rows each come from the record less one block. Any function applied row by row keeps all correlations.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from depinfit.core.arrays import Floats


def leave_one_out(block_sums: Floats) -> Floats:
    """Rows of totals, from one sum for each block."""
    total = block_sums.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - block_sums])


def ratio_rows(numerators: Floats, denominators: Floats) -> Floats:
    """Rows of a ratio of block sums. A row left without data takes the value of the whole record."""
    top, bottom = leave_one_out(numerators), leave_one_out(denominators)
    whole = np.divide(top[:1], bottom[:1], out=np.full(top[:1].shape, np.nan), where=bottom[:1] > 0)
    rows: Floats = np.divide(top, bottom, out=np.broadcast_to(whole, top.shape).copy(), where=bottom > 0)
    return rows


def jackknife_error(rows: Floats) -> Floats:
    """The standard error of the first row."""
    error: Floats = math.sqrt(len(rows) - 2) * np.subtract(rows[1:], rows[0], order="C").std(axis=0)
    return error


def jackknife_covariance(rows: Floats) -> Floats:
    """The covariance between the columns of the first row."""
    return np.atleast_2d((len(rows) - 2) * np.cov(rows[1:], rowvar=False, bias=True))


def deviations(replicates: Floats) -> Floats:
    """Each block's part in the error: their squares add up to the variance."""
    return np.asarray((replicates - replicates.mean(axis=0)) * math.sqrt(1 - 1 / len(replicates)))


def rows_from_deviations(value: Floats, changes: Floats) -> Floats:
    """Rows with that first row, whose error is made of `changes`."""
    return np.concatenate([value, value + changes / math.sqrt(1 - 1 / len(changes))])


def combine_independent(
    weights: Iterable[Floats | float], all_rows: Sequence[Floats], most: int | None = None
) -> Floats:
    """Rows of a weighted sum of independent results, with at most `most` replicates.

    Each replicate leaves out one block of one result, or to first order a group of such blocks.
    """
    pairs = list(zip(weights, all_rows, strict=True))
    value = np.sum([weight * rows[:1] for weight, rows in pairs], axis=0)
    changes = np.concatenate([weight * deviations(rows[1:]) for weight, rows in pairs])
    if most is not None and len(changes) > most:
        # Dealt out in turn: the changes of one result add up to zero, so they must not share a group.
        changes = np.array([changes[group::most].sum(axis=0) for group in range(most)])
    return rows_from_deviations(value, changes)


def regrouped(rows: Floats, n_blocks: int) -> Floats:
    """Rows with the same value and about the same errors, over another number of blocks in the same order."""
    changes = np.zeros((n_blocks, *rows.shape[1:]))
    np.add.at(changes, np.arange(len(rows) - 1) * n_blocks // (len(rows) - 1), deviations(rows[1:]))
    return rows_from_deviations(rows[:1], changes)
