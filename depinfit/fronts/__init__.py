"""From a film of a front to its heights u(t, x), their mean as a record, and their roughness."""
