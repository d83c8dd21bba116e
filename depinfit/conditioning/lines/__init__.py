"""Mains hum and vibration: finding them in the spectrum, and taking them out."""
