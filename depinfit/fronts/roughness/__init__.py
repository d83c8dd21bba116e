"""From the heights of a front to its roughness exponent."""
