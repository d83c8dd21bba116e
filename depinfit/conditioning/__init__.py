"""Record → Record. Each step is logged in the record."""
