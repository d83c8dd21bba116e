"""Events in a signal, and their statistics."""
