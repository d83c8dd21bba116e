"""Ordinary benches with exact truth: a fixed panel, and others drawn at random."""
