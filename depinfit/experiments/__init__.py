"""Many short sweeps → their mean curve, Δ along the drive, and one collapsed curve."""
