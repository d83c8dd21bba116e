"""Stamps of time or of the drive → an even step, and the sweeps that lie on it."""
