"""One model of a bench, which both simulates it and is fitted to undo it."""
