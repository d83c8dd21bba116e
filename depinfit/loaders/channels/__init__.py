"""The columns of a table → the signal, its companions and their units."""
