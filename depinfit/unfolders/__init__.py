"""Correlators → Δ(w) and τ: one module for each method, all with one signature."""
