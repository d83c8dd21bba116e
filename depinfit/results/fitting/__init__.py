"""Statistics on a whole curve Δ(w): a model fitted to it, and whether two curves are the same."""
