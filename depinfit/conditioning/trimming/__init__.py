"""Leaving out what is not part of the run."""
