"""Delimited text, and the layout rules that LabVIEW files and spreadsheets share with it."""
