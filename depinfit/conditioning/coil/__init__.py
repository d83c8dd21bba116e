"""From a coil voltage to a velocity: its high-pass, baseline, sign and gain."""
