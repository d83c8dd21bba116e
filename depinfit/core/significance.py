"""The gate that an effect must pass before the analysis acts on it. One that differs says why."""

SIGNIFICANT = 4.5
"""In standard errors. An effect is sought in some ten bins or trials, with an error that comes from a few
dozen blocks. Chance then passes this gate in about one record of a thousand."""
