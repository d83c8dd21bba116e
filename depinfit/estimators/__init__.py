"""Record → correlators, relations, stiffness, response, avalanches."""
