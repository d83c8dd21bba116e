"""Closed forms and the folding operator."""

from depinfit.theory import abbm, dpm, relations
from depinfit.theory.folding import fold, folded_exponential
from depinfit.theory.shapes import SHAPES, abbm_shape, dpm_shape, exponential_shape, one_loop_shape

__all__ = [
    "SHAPES",
    "abbm",
    "abbm_shape",
    "dpm",
    "dpm_shape",
    "exponential_shape",
    "fold",
    "folded_exponential",
    "one_loop_shape",
    "relations",
]
