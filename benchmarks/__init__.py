"""Timings beside those of the peers: `python -m benchmarks`."""
