"""Short functions that call the steps in their order."""
