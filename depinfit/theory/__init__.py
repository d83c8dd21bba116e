"""Closed forms and the folding operator."""

from depinfit.theory import abbm, dpm, relations
from depinfit.theory.classes import CLASSES
from depinfit.theory.folding import fold, folded_exponential
from depinfit.theory.line_shapes import long_range_line_shape, short_range_line_shape, short_range_wall_shape
from depinfit.theory.shapes import SHAPES, abbm_shape, dpm_shape, exponential_shape, one_loop_shape
from depinfit.theory.two_loop import two_loop_ratio, two_loop_shape, two_loop_zeta

__all__ = [
    "CLASSES",
    "SHAPES",
    "abbm",
    "abbm_shape",
    "dpm",
    "dpm_shape",
    "exponential_shape",
    "fold",
    "folded_exponential",
    "long_range_line_shape",
    "one_loop_shape",
    "relations",
    "short_range_line_shape",
    "short_range_wall_shape",
    "two_loop_ratio",
    "two_loop_shape",
    "two_loop_zeta",
]
