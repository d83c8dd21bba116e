"""One module a result: its fields, its summary, its plot and its stored form."""
