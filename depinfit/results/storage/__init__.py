"""Result files: what is stored, how, and how older formats are read."""
