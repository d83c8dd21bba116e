"""Correlators → Δ(w) and τ.

`unfold` turns the options into a `problem`. `guide` runs the `forward` fit of the `cusp_model`, and asks
`choice` whether a richer response of `family_fit` is needed. The `other_methods` take their ranges from that
guide. `assembly` puts the fit into the record's units, with the systematic errors of `budget`.
"""
