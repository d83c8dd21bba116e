"""Numerical kernels on plain arrays and series, in units of samples."""
