"""Delimited text, and the layout rules that LabVIEW files and spreadsheets share with it."""

from depinfit.loaders.readers.text.reader import read_text

__all__ = ["read_text"]
